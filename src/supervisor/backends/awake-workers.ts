import { poll } from '../../os/poll.ts';
import { shareOf } from './awake-share.ts';
import type { Pool } from './pool.ts';

/** A worker that has been starting, busy or leaving for this long is not waited for. */
const stuckAfterMs = 3000;
const longestWaitMs = 5000;
/** While nobody needs its place, a worker gets this long for its next request. */
const restMs = 2000;

/** With its programs or its PHP a worker takes about 16 MiB, so all of them take about a quarter of the memory. */
export const awakeWorkersFor = (memory: number) => Math.max(16, Math.floor(memory / 2 ** 26));

/** One worker's, from just before it starts until it has exited. */
export interface AwakeSlot {
  /** The worker takes no more connections. */
  leave(): void;
  free(): void;
}

interface Holder {
  uid: number;
  pool: Pool;
  since: number;
  isLeaving: boolean;
}

function countByOwner(holders: Holder[]): Map<number, number> {
  const counts = new Map<number, number>();
  for (const { uid } of holders) counts.set(uid, (counts.get(uid) ?? 0) + 1);
  return counts;
}

/** How many they are, if no owner's count for more than a share. */
const countWithin = (share: number, holders: Holder[]) =>
  [...countByOwner(holders).values()].reduce((sum, count) => sum + Math.min(count, share), 0);

const isIdle = ({ pool, isLeaving }: Holder) => !isLeaving && pool.isIdle;

/**
 * Keeps the number of workers that can sleep within `awake_workers`, as far as no work and no request suffers by that.
 * An owner who is within the share does not wait for workers that others have beyond theirs.
 */
export class AwakeWorkers {
  most = awakeWorkersFor(0);
  readonly #holders = new Set<Holder>();
  #waiting: Holder[] = [];
  #trimming: NodeJS.Timeout | undefined;

  get count(): number {
    return this.#holders.size;
  }

  limitTo(most: number): void {
    this.most = most;
    this.#trimSoon();
  }

  /** Whether one more worker would be beyond the owner's share. */
  hasUsedShare(uid: number): boolean {
    return (countByOwner([...this.#holders, ...this.#waiting]).get(uid) ?? 0) >= this.#share;
  }

  /** Waits for a place, in order of arrival. Where none can be made, it gives one beyond the limit. */
  async enter(uid: number, pool: Pool): Promise<AwakeSlot> {
    const holder = { uid, pool, since: 0, isLeaving: false };
    this.#waiting.push(holder);
    // The caller may be an actor's action, and during that no other actor is sure to answer at once.
    await Promise.resolve();
    await poll(() => {
      this.#sendToSleep(0);
      return this.#mayEnter(holder);
    }, longestWaitMs);
    this.#waiting = this.#waiting.filter((each) => each !== holder);
    holder.since = performance.now();
    this.#holders.add(holder);
    this.#trimSoon();
    return {
      leave() {
        if (!holder.isLeaving) Object.assign(holder, { isLeaving: true, since: performance.now() });
      },
      free: () => this.#holders.delete(holder),
    };
  }

  get #share(): number {
    const atWork = [...this.#holders].filter((holder) => !isIdle(holder));
    return shareOf(this.most, [...countByOwner([...atWork, ...this.#waiting]).values()]);
  }

  #mayEnter(holder: Holder): boolean {
    const ahead = [...this.#holders, ...this.#waiting.slice(0, this.#waiting.indexOf(holder))];
    if (ahead.length < this.most) return true;
    const share = this.#share;
    const isWithinShare = (countByOwner(ahead).get(holder.uid) ?? 0) < share;
    const count = (holders: Holder[]) => (isWithinShare ? countWithin(share, holders) : holders.length);
    const long = performance.now() - stuckAfterMs;
    // One that is still idle has been spared, and will not make way either.
    const stuck = [...this.#holders].filter(
      (each) => isIdle(each) || Math.max(each.since, each.isLeaving ? 0 : each.pool.changedAt) < long,
    );
    return count(ahead) < this.most || count(stuck) >= this.most;
  }

  /** The longest idle go, until there will be a place for each that stays or waits. A share goes only for other shares. */
  #sendToSleep(idleMs: number): void {
    const now = performance.now();
    const claimants = () => [
      ...[...this.#holders].filter(({ isLeaving, since }) => !isLeaving || now - since > stuckAfterMs),
      ...this.#waiting,
    ];
    if (claimants().length <= this.most) return;
    const share = this.#share;
    const nextToGo = (idle: Holder[]) => {
      const all = claimants();
      if (all.length <= this.most) return undefined;
      const counts = countByOwner(all);
      return countWithin(share, all) > this.most ? idle[0] : idle.find(({ uid }) => (counts.get(uid) ?? 0) > share);
    };
    const idle = [...this.#holders]
      .filter((holder) => isIdle(holder) && now - holder.pool.changedAt >= idleMs)
      .sort((a, b) => a.pool.changedAt - b.pool.changedAt);
    // Each is asked once. One may decline, as a service does whose replacement is failing.
    for (let next = nextToGo(idle); next; next = nextToGo(idle)) {
      idle.splice(idle.indexOf(next), 1);
      next.pool.askToSleep();
    }
  }

  #trimSoon(): void {
    if (this.count <= this.most) return;
    this.#trimming ??= setTimeout(() => {
      this.#trimming = undefined;
      this.#sendToSleep(restMs);
      this.#trimSoon();
    }, 500).unref();
  }
}
