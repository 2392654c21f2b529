const processWaits = { firstMs: 50, longestMs: 30_000 };

/** A child that has run this long starts again from the first wait. */
export const stableAfterMs = 10_000;

export interface Restarts {
  count: number;
  /** Failures since the last stable run. */
  streak: number;
  reason: string | null;
  waitMs: number;
}

export const noRestarts: Restarts = { count: 0, streak: 0, reason: null, waitMs: 0 };

/** From 0 to 1. Drawn from a name, so that children spread out while a run stays reproducible. */
function jitter(seed: string): number {
  let hash = 0x811c9dc5;
  for (const character of seed) hash = Math.imul(hash ^ character.charCodeAt(0), 0x01000193);
  return (hash >>> 0) / 2 ** 32;
}

/** Doubles the wait up to the cap, and takes up to a fifth off. It never gives up. */
export function afterFailure(restarts: Restarts, child: string, reason: string, waits = processWaits): Restarts {
  const fullWait = Math.min(waits.firstMs * 2 ** restarts.streak, waits.longestMs);
  const waitMs = Math.round(fullWait * (1 - jitter(`${restarts.count} ${child}`) / 5));
  return { count: restarts.count + 1, streak: restarts.streak + 1, reason, waitMs };
}

/** A kill is no sign that the next start will fail, so the wait after one stays at the first few steps. */
export function afterKill(restarts: Restarts, child: string, reason: string): Restarts {
  return afterFailure({ ...restarts, streak: Math.min(restarts.streak, 2) }, child, reason);
}

export function afterStableRun(restarts: Restarts): Restarts {
  return { ...noRestarts, count: restarts.count };
}
