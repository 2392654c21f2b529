import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import PQueue from 'p-queue';
import { AwakeWorkers, type Place } from './awake-workers.ts';
import type { Gate } from './gate.ts';
import { WorkerProcess } from './worker-process.ts';

const places = 2 * availableParallelism();
const longestHoldMs = 500;

/** Hands out worker processes: a spare that has its code loaded, or new ones, only so many of which start at once. */
export class WorkerSupply {
  readonly awake = new AwakeWorkers();
  readonly #starting = new PQueue({ concurrency: places });
  readonly #owners = new Map<number, PQueue>();
  #closed = false;
  #spare: WorkerProcess | undefined;

  /**
   * `use` holds a starting place until it resolves. It may decline by not calling `take`. An owner has half of the places
   * at most, and each only for a moment, since an owner's program can keep its worker from ever saying that it is ready.
   * A worker that can sleep names its `gate`, and gets a place among the awake, which `use` must free in the end.
   */
  request(
    uid: number,
    gate: Gate | undefined,
    use: (take: () => WorkerProcess, place?: Place) => Promise<void>,
  ): Promise<void> {
    const own =
      this.#owners.get(uid) ?? new PQueue({ concurrency: places / 2 }).on('idle', () => this.#owners.delete(uid));
    this.#owners.set(uid, own);
    const hold = async () => {
      const place = gate && (await this.awake.enter(gate));
      await Promise.race([use(() => this.#take(), place), sleep(longestHoldMs, undefined, { ref: false })]);
    };
    return own.add(() => this.#starting.add(hold));
  }

  /** In a moment, so that loading a spare does not slow the answer that somebody is waiting for. */
  keepSpare(afterMs: number): void {
    setTimeout(() => {
      if (!this.#closed && !this.#spare?.isAlive) this.#spare = new WorkerProcess();
    }, afterMs).unref();
  }

  close(): void {
    this.#closed = true;
  }

  #take(): WorkerProcess {
    const worker = this.#spare?.isAlive ? this.#spare : new WorkerProcess();
    this.#spare = undefined;
    this.keepSpare(300);
    return worker;
  }
}
