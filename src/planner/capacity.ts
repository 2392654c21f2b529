import type { Tenant } from '../contracts/tenant.ts';
import { Failure } from '../errors/failure.ts';
import { openFileLimit } from '../os/open-file-limit.ts';

const spareDescriptors = 256;
const staticConnections = 16_384;
/** nginx sets memory aside for every connection at its start. */
const maxConnections = 65_536;

/** How many connections each nginx worker may have. Throws when the sites alone would use up the open files. */
export function connectionsFor(tenants: Tenant[], logs: number): number {
  const limit = openFileLimit();
  const needed = logs + Math.max(2 * tenants.length, logs) + spareDescriptors;
  if (needed > limit) {
    throw new Failure(
      `${tenants.length} sites need at least ${needed} open files, and the hard limit is ${limit}. Raise it with "ulimit -Hn" or LimitNOFILE, and start jsite anew.`,
    );
  }
  // A program's client takes two connections: its own, and nginx's to the worker.
  const wanted = tenants.reduce(
    (sum, { settings: { limits } }) => sum + 2 * (limits.wsx_sessions + limits.cgi_concurrency + limits.cgi_queue),
    staticConnections,
  );
  return Math.min(wanted, maxConnections, limit - logs - 64);
}
