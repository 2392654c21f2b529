import { availableParallelism } from 'node:os';
import PQueue from 'p-queue';
import { WorkerProcess } from './worker-process.ts';

/** Hands out worker processes: a spare that has its code loaded, or new ones, only so many of which start at once. */
export class WorkerSupply {
  readonly #starting = new PQueue({ concurrency: 2 * availableParallelism() });
  readonly #onSpawn: (pid: number | undefined) => void;
  #closed = false;
  #spare: WorkerProcess | undefined;

  constructor(onSpawn: (pid: number | undefined) => void) {
    this.#onSpawn = onSpawn;
  }

  /** `use` holds a starting place until it resolves. It may decline by not calling `take`. */
  request(use: (take: () => WorkerProcess) => Promise<void>): Promise<void> {
    return this.#starting.add(() => use(() => this.#take()));
  }

  /** In a moment, so that loading a spare does not slow the answer that somebody is waiting for. */
  keepSpare(afterMs: number): void {
    setTimeout(() => {
      if (!this.#closed && !this.#spare?.isAlive) this.#spare = this.#spawn();
    }, afterMs).unref();
  }

  close(): void {
    this.#closed = true;
  }

  #take(): WorkerProcess {
    const worker = this.#spare?.isAlive ? this.#spare : this.#spawn();
    this.#spare = undefined;
    this.keepSpare(300);
    return worker;
  }

  #spawn(): WorkerProcess {
    const worker = new WorkerProcess();
    this.#onSpawn(worker.pid);
    return worker;
  }
}
