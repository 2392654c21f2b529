import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import PQueue from 'p-queue';
import type { Child } from '../children/child.ts';
import { largestShareOf } from './awake-share.ts';
import { type AwakeSlot, AwakeWorkers } from './awake-workers.ts';
import type { Pool } from './pool.ts';
import { ReplacedRuns } from './replaced-runs.ts';
import { spawnWorker } from './worker-process.ts';

const places = 2 * availableParallelism();
const longestHoldMs = 500;

/** Hands out worker processes: a spare that has its code loaded, or new ones, only so many of which start at once. */
export class WorkerSupply {
  readonly awake = new AwakeWorkers();
  readonly replaced = new ReplacedRuns(() => largestShareOf(this.awake.most));
  readonly #starting = new PQueue({ concurrency: places });
  readonly #owners = new Map<number, PQueue>();
  #closed = false;
  #spare: Child | undefined;

  /**
   * `use` holds a starting place until it resolves. It may decline by not calling `take`. An owner has half of the places
   * at most, and each only for a moment, since an owner's program can keep its worker from ever saying that it is ready.
   * If `sleeperAt` gives a pool when its turn comes, it gets a place among the awake, which `use` must free in the end.
   */
  request(
    uid: number,
    sleeperAt: () => Pool | undefined,
    use: (take: () => Child, place?: AwakeSlot) => Promise<void>,
  ): Promise<void> {
    const own =
      this.#owners.get(uid) ?? new PQueue({ concurrency: places / 2 }).on('idle', () => this.#owners.delete(uid));
    this.#owners.set(uid, own);
    const hold = (place: AwakeSlot | undefined) =>
      Promise.race([use(() => this.#take(), place), sleep(longestHoldMs, undefined, { ref: false })]);
    return own.add(async () => {
      const beyondShare = await this.#starting.add(async () => {
        const pool = sleeperAt();
        if (pool && this.awake.hasUsedShare(uid)) return pool;
        await hold(pool && (await this.awake.enter(uid, pool)));
        return undefined;
      });
      if (!beyondShare) return;
      // This wait holds no starting place, which a neighbour may need.
      const place = await this.awake.enter(uid, beyondShare);
      await this.#starting.add(() => hold(place));
    });
  }

  /** In a moment, so that loading a spare does not slow the answer that somebody is waiting for. */
  keepSpare(afterMs: number): void {
    setTimeout(() => {
      if (!this.#closed && !this.#spare?.isAlive) this.#spare = spawnWorker();
    }, afterMs).unref();
  }

  close(): void {
    this.#closed = true;
  }

  #take(): Child {
    const worker = this.#spare?.isAlive ? this.#spare : spawnWorker();
    this.#spare = undefined;
    this.keepSpare(300);
    return worker;
  }
}
