import { slidingWindow } from '../../os/rate-limit.ts';
import { hourMs, mostOrders, oneDay } from './schedule.ts';
import type { History } from './store.ts';

/** An `extra` order only adds names to a certificate that is not due. */
export type Purpose = 'first' | 'extra' | 'renewal';

/** One of jsite's own limits, in words, and the time from which it allows another order. */
export interface Limit {
  rule: string;
  until: number;
}

interface CountedOrder {
  at: number;
  isExtra: boolean;
  isPending: boolean;
}

export const periodMs = 3 * hourMs;
const period = slidingWindow(periodMs);
/** Let's Encrypt allows an account 300 new orders in that period. This leaves room for a restart, which forgets them. */
const mostOfHost = { all: 140, extra: 40 };
/** The wait while the limit is reached only by requests that may yet create no order. */
const recheckMs = 60_000;

export const describeLimit = ({ rule, until }: Limit) =>
  `jsite's own limit of ${rule} holds it back until ${new Date(until).toISOString()}`;

function freeAt(entries: CountedOrder[], most: number, now: number): number {
  const endOf = (some: CountedOrder[]) =>
    period.freeAt(
      some.map(({ at }) => at),
      most,
    );
  return Math.max(endOf(entries.filter(({ isPending }) => !isPending)), Math.min(endOf(entries), now + recheckMs));
}

/** Counts the host's orders with one authority. Renewals are left out, as Let's Encrypt leaves them out. */
export class OrderLimits {
  #entries: CountedOrder[] = [];

  /** Of the host's limits and the site's, the one that ends last. It may have ended already. */
  limitOn(purpose: Purpose, history: History, now: number): Limit {
    const ofSite = (most: number, what: string) => ({
      rule: `${most} orders of a site in a day${what}`,
      until: oneDay.freeAt(history.orders, most),
    });
    const ofHost = (entries: CountedOrder[], most: number, what: string) => ({
      rule: `${most} orders of this host in three hours${what}`,
      until: freeAt(entries, most, now),
    });
    const limits = [ofSite(mostOrders.needed, '')];
    if (purpose !== 'renewal') limits.push(ofHost(this.#entries, mostOfHost.all, ''));
    if (purpose === 'extra') {
      const extras = this.#entries.filter(({ isExtra }) => isExtra);
      limits.push(
        ofSite(mostOrders.extra, ', for adding names,'),
        ofHost(extras, mostOfHost.extra, ', for adding names,'),
      );
    }
    return limits.reduce((last, each) => (each.until > last.until ? each : last));
  }

  /** Counts an order that is about to be asked for. Call the result with whether the authority made it. */
  reserve(purpose: Purpose, now: number): (wasMade: boolean) => void {
    if (purpose === 'renewal') return () => {};
    const entry = { at: now, isExtra: purpose === 'extra', isPending: true };
    this.#entries = [...this.#entries.filter(({ at }) => at > now - periodMs), entry];
    return (wasMade) => {
      entry.isPending = false;
      if (!wasMade) this.#entries = this.#entries.filter((each) => each !== entry);
    };
  }
}
