import { readlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { orNothing } from '../../errors/or-nothing.ts';
import { poll } from '../../os/poll.ts';
import type { DirectWay } from './listener.ts';

/** nginx may have followed the link just before it changed, and not have connected yet. */
const stragglerMs = 250;

/** Settles once nginx sends nothing more this way. */
export async function untilDiverted(link: string, way: DirectWay): Promise<void> {
  await poll(() => orNothing(() => readlinkSync(link)) !== way.target, Number.POSITIVE_INFINITY);
  await sleep(stragglerMs);
}

/** Settles once the requests that came this way are done. The kernel's table is long, so it is read less and less often. */
export async function untilDrained(link: string, way: DirectWay): Promise<void> {
  await untilDiverted(link, way);
  for (let waitMs = 50; way.countConnections() > 0; waitMs = Math.min(2 * waitMs, 1000)) await sleep(waitMs);
}
