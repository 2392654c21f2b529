import { poll } from '../../os/poll.ts';
import type { Gate } from './gate.ts';

/** A worker that has been starting, busy or leaving for this long is not waited for. */
const stuckAfterMs = 3000;
const longestWaitMs = 5000;
/** While nobody needs its place, a worker gets this long for its next request. */
const restMs = 2000;

/** With its programs or its PHP a worker takes about 16 MiB, so all of them take about a quarter of the memory. */
export const awakeWorkersFor = (memory: number) => Math.max(16, Math.floor(memory / 2 ** 26));

/** One worker's, from just before it starts until it has exited. */
export interface Place {
  /** The worker takes no more connections. */
  leave(): void;
  free(): void;
}

interface Holder {
  gate: Gate;
  since: number;
  isLeaving: boolean;
}

/** Keeps the number of workers that can sleep within `awake_workers`, as far as no work and no request suffers by that. */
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

  /** Waits for a place, in order of arrival. Where none can be made, it gives one beyond the limit. */
  async enter(gate: Gate): Promise<Place> {
    const holder = { gate, since: 0, isLeaving: false };
    this.#waiting.push(holder);
    // The caller may be an actor's action, and during that no other actor is sure to answer at once.
    await Promise.resolve();
    await poll(() => {
      this.#sendToSleep(0);
      return this.count + this.#waiting.indexOf(holder) < this.most || this.#stuck >= this.most;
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

  get #stuck(): number {
    const long = performance.now() - stuckAfterMs;
    return [...this.#holders].filter(
      ({ gate, since, isLeaving }) => Math.max(since, isLeaving ? 0 : gate.changedAt) < long,
    ).length;
  }

  /** The longest idle go, until there will be a place for each that stays or waits. */
  #sendToSleep(idleMs: number): void {
    const now = performance.now();
    const staying = () => [...this.#holders].filter(({ isLeaving, since }) => !isLeaving || now - since > stuckAfterMs);
    const isCrowded = () => staying().length + this.#waiting.length > this.most;
    if (!isCrowded()) return;
    const idle = staying().filter(({ gate }) => gate.isIdle && now - gate.changedAt >= idleMs);
    // One may decline, as a service does whose replacement is failing.
    for (const { gate } of idle.sort((a, b) => a.gate.changedAt - b.gate.changedAt)) {
      gate.askToSleep();
      if (!isCrowded()) return;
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
