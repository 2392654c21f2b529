import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until `check` returns something truthy, and returns that. A throw counts as "not yet". */
export async function until(check, what = String(check), timeoutMs = 60_000) {
  const deadline = Date.now() + timeoutMs;
  let cause;
  for (let pause = 10; Date.now() < deadline; pause = Math.min(pause * 1.5, 200)) {
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
    await sleep(pause);
  }
  throw new Error(`Gave up waiting for: ${what}`, { cause });
}
