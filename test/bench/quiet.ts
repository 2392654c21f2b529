import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/until.ts';

function busyTicks() {
  const [, user, nice, system] = readFileSync('/proc/stat', 'utf8').split(/ +/).map(Number);
  return user + nice + system;
}

/** Until the machine has used next to no CPU for a fifth of a second. */
export const quiet = () =>
  until(async () => {
    const before = busyTicks();
    await sleep(200);
    return busyTicks() - before <= 1;
  }, 'a machine that does nothing else');
