import { type Issued, renewalTimeOf } from '../../certificates/authority.ts';
import type { AcmeResult } from '../../contracts/acme-client.ts';
import { slidingWindow } from '../../os/rate-limit.ts';
import type { History } from './store.ts';

export const hourMs = 3_600_000;
const dayMs = 24 * hourMs;
export const longestPauseMs = 7 * dayMs;
export const oneDay = slidingWindow(dayMs);

/** For one site in a day. Orders that only add names stop first, and so leave room for a renewal. */
export const mostOrders = { needed: 12, extra: 5 };
/** How often a name of the certificate must fail before the next certificate goes without it. The main name is kept longer. */
const triesBeforeDropping = 3;

/** The latest time to renew, whatever the renewal information (ARI) says and whichever names fail. */
const deadlineOf = ({ from, to }: Issued) => to - (to - from) / 6;

export const ariOf = (issued: Issued, { advice }: History) => (advice?.digest === issued.digest ? advice : undefined);

/** When a site should order next, and for which names if that is now. `extraAt` is when the host's limit allows an `extra` order. */
export function nextOrder(wanted: string[], issued: Issued | undefined, history: History, now: number, extraAt = 0) {
  const failures = history.failures.filter(({ name }) => wanted.includes(name));
  const retryAt = (name: string) => failures.find((each) => each.name === name)?.retryAt ?? 0;
  const ready = wanted.filter((name) => retryAt(name) <= now);
  const names = ready.length > 0 ? ready : wanted.slice(0, 1);
  if (!issued) return { at: 0, names, isExtra: false };

  const deadline = deadlineOf(issued);
  const renewAt = Math.min(ariOf(issued, history)?.window?.chosen ?? renewalTimeOf(issued), deadline);
  const missing = wanted.filter((name) => !issued.names.includes(name));
  const extendAt = Math.max(
    Math.min(...missing.map(retryAt)),
    oneDay.freeAt(history.orders, mostOrders.extra),
    extraAt,
  );
  const doubtful = failures.filter(
    ({ name, count }) => issued.names.includes(name) && (count < triesBeforeDropping || name === wanted[0]),
  );
  const heldUntil = Math.min(Math.max(0, ...doubtful.map((each) => each.retryAt)), deadline);
  // Authorities exempt a renewal of the same names from limits that new names come under.
  const proven = now < deadline ? [] : names.filter((name) => issued.names.includes(name));
  const at = Math.max(Math.min(renewAt, extendAt), heldUntil);
  return { at, names: proven.length > 0 ? proven : names, isExtra: now < renewAt };
}

/** The names that would be added now, but for the limits on orders. */
export function heldBack(wanted: string[], issued: Issued | undefined, history: History, now: number): string[] {
  const { at, names, isExtra } = nextOrder(wanted, issued, { ...history, orders: [] }, now);
  return isExtra && at <= now ? names.filter((name) => !issued?.names.includes(name)) : [];
}

/** Many hosts have no `www.` and never will, so a name that nobody asked for is tried more rarely. */
export const waitAfter = (count: number, isAskedFor: boolean) =>
  Math.min(hourMs * 4 ** (count - 1), isAskedFor ? dayMs : longestPauseMs);

/** What to store of an ARI response. After an error the earlier window stays. */
export function ariFrom(result: AcmeResult, issued: Issued, history: History, now: number): History['advice'] {
  const old = ariOf(issued, history)?.window;
  const given = result.type === 'renewalInfo' ? result.window : undefined;
  const usualMs = result.type === 'down' ? hourMs : result.type === 'renewalInfo' && !given ? dayMs : 6 * hourMs;
  const waitMs = Math.min(Math.max(('retryAfterMs' in result && result.retryAfterMs) || usualMs, 60_000), dayMs);
  const info = { digest: issued.digest, askAt: now + waitMs };
  if (!given || (given.start === old?.start && given.end === old.end)) return { ...info, window: old };
  const chosen = given.start + Math.random() * (given.end - given.start);
  // An authority that calls every certificate due must not get one order after another.
  return { ...info, window: { ...given, chosen: Math.max(chosen, issued.storedAt + hourMs) } };
}
