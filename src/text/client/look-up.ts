import { askServer } from './ask-server.ts';

const recheckMs = 500;
const mostCached = 500_000;

/** By locale, then by code. Settings are kept under `null`. */
const cache = new Map<string | null, Map<string, string | null>>();
let cached = 0;
let checkedAt = 0;
let revision: number | undefined;

function recheck(now: number): void {
  const latest = askServer({ revision: true })?.revision;
  if (latest !== revision || cached > mostCached) {
    cache.clear();
    cached = 0;
  }
  revision = latest;
  checkedAt = now;
}

/** A text for a locale or, with `null` for the locale, a setting. Null when there is none or no server. */
export function lookUp(name: string, locale: string | null): string | null {
  // By the clock and not by a timer, so that a program that never yields sees changes too.
  const now = Date.now();
  if (Math.abs(now - checkedAt) > recheckMs) recheck(now);
  if (revision === undefined) return null;

  const known = cache.get(locale)?.get(name);
  if (known !== undefined) return known;
  const answer = askServer(locale === null ? { etc: name } : { get: name, locale });
  if (!answer) return null;
  const text = answer.text ?? null;
  cache.set(locale, (cache.get(locale) ?? new Map()).set(name, text));
  cached++;
  return text;
}
