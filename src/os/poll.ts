import { setTimeout as sleep } from 'node:timers/promises';

/** Waits for something that sends no event. False when the time runs out first. */
export async function poll(
  done: () => boolean | Promise<boolean>,
  timeoutMs: number,
  signal?: AbortSignal,
): Promise<boolean> {
  const start = performance.now();
  while (!(await done())) {
    const waited = performance.now() - start;
    if (waited > timeoutMs) return false;
    await sleep(Math.min(5 + waited / 50, 100), undefined, { signal });
  }
  return true;
}
