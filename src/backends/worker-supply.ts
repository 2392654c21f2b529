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

  keepSpare(): void {
    if (!this.#closed && !this.#spare?.isAlive) this.#spare = this.#spawn();
  }

  close(): void {
    this.#closed = true;
  }

  #take(): WorkerProcess {
    const worker = this.#spare?.isAlive ? this.#spare : this.#spawn();
    this.#spare = undefined;
    // Later, so that loading the next spare does not slow the request that woke this one.
    setTimeout(() => this.keepSpare(), 300).unref();
    return worker;
  }

  #spawn(): WorkerProcess {
    const worker = new WorkerProcess();
    this.#onSpawn(worker.pid);
    return worker;
  }
}
