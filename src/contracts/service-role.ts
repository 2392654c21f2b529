import { randomBytes } from 'node:crypto';
import { rmdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Tenant } from './tenant.ts';
import type { ServiceRole } from './worker.ts';

/** Each run has a socket of its own, so that a new one can start beside the old. Owners may not write in the run root. */
export function serviceRole({ settings }: Tenant, name: string): ServiceRole {
  const service = settings.service[name];
  if (!service) throw new Error(`the service ${name} was removed`);
  return {
    kind: 'service',
    name,
    ...service,
    socket: `/tmp/jsite-service-${randomBytes(12).toString('hex')}/socket`,
  };
}

/** With the owner's rights only. Whatever else the service put in the folder is the owner's, and stays. */
export function removeSocket({ socket }: ServiceRole): void {
  try {
    rmSync(socket, { force: true });
    rmdirSync(dirname(socket));
  } catch {
    // It was never made, or is not empty.
  }
}
