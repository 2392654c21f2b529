import { setTimeout as sleep } from 'node:timers/promises';

/** A token bucket for each key. Work whose cost is known only afterwards may overdraw it. */
export class RateLimit {
  readonly #msPerUnit: number;
  readonly #burst: number;
  /** When each bucket will be full again. */
  readonly #fullAt = new Map<string, number>();

  constructor({ perSecond, burst }: { perSecond: number; burst: number }) {
    this.#msPerUnit = 1000 / perSecond;
    this.#burst = burst;
  }

  /** How long until the bucket holds `cost`. With no cost, until it is out of debt. */
  waitMs(key: string, cost = 0): number {
    const refillMs = Math.max((this.#fullAt.get(key) ?? 0) - performance.now(), 0);
    return Math.max(refillMs - (this.#burst - cost) * this.#msPerUnit, 0);
  }

  charge(key: string, cost: number): void {
    this.#fullAt.set(key, Math.max(this.#fullAt.get(key) ?? 0, performance.now()) + cost * this.#msPerUnit);
  }

  /** Starts `work` in the same tick as the check, so that two waiters cannot pass on the same tokens. */
  async run<Result>(key: string, signal: AbortSignal, work: () => Result, cost = 0): Promise<Result> {
    while (this.waitMs(key, cost) > 0) await sleep(this.waitMs(key, cost), undefined, { signal });
    this.charge(key, cost);
    return work();
  }
}

/** For limits that count events in a period. The caller keeps their times, oldest first, since some are stored. */
export const slidingWindow = (periodMs: number) => ({
  recent: (times: number[], now: number) => times.filter((at) => at > now - periodMs),
  /** From when fewer than `most` lie in the period. */
  freeAt: (times: number[], most: number) => (times.at(-most) ?? -periodMs) + periodMs,
});
