import { Failure } from '../../errors/failure.ts';
import { poll } from '../../os/poll.ts';
import type { Pool } from './pool.ts';

/** Long enough for a replaced run that has only short requests to finish. */
const timeoutMs = 3000;

/** Bounds the runs that an owner's services have beside their newest. One request can keep such a run for minutes. */
export class ReplacedRuns {
  readonly #most: () => number;
  /** By uid, the pool of each run that has not ended. */
  readonly #runs = new Map<number, Pool[]>();

  constructor(most: () => number) {
    this.#most = most;
  }

  /** Every service may have one replaced run. Further ones come out of its owner's allowance. */
  hasRoom(uid: number, pool: Pool): boolean {
    const runs = this.#runs.get(uid) ?? [];
    return runs.indexOf(pool) === runs.lastIndexOf(pool) || runs.length - new Set(runs).size < this.#most();
  }

  /** Counts a run that is about to start, and gives the function that tells of its end. Refuses one that has no room. */
  async add(uid: number, pool: Pool): Promise<() => void> {
    const take = () => {
      // Where no run serves, none is replaced, and requests wait for this one.
      if (pool.size > 0 && !this.hasRoom(uid, pool)) return false;
      this.#runs.set(uid, [...(this.#runs.get(uid) ?? []), pool]);
      return true;
    };
    if (!(await poll(take, timeoutMs))) {
      throw new Failure(
        "too many replaced runs of this owner's services still have open connections; it starts once one has ended, within 5 minutes",
      );
    }
    return () => {
      const runs = this.#runs.get(uid) ?? [];
      runs.splice(runs.indexOf(pool), 1);
      if (runs.length === 0) this.#runs.delete(uid);
    };
  }
}
