import { randomBytes } from 'node:crypto';
import { dirname, join } from 'node:path';
import { type ServiceKind, servicePrefix } from '../../machines/effects.ts';
import type { ServiceSettings } from '../settings/service-settings.ts';
import type { Tenant } from './tenant.ts';
import type { ServiceRole } from './worker.ts';

/** The link beside a service's gate that leads nginx to the service itself. Its name is as secret as the gate's. */
export const entranceOf = (gate: string) => gate.replace(/\.app$/, '.way');

/** What the entrance leads to for a service on a port. nginx reads the address off the name. */
export const portMarkOf = (entrance: string, address: string) => `${entrance}@${address}`;

export const lockOf = (entrance: string) => `${entrance}.lock`;

/** Each run has a socket of its own, so that a new one can start beside the old. */
export function serviceRole({ settings, sockets }: Tenant, kind: ServiceKind, nginxGid: number): ServiceRole {
  const name = kind === 'php' ? kind : kind.slice(servicePrefix.length);
  const runs = kind === 'php' ? settings.php : settings.service[name];
  const gate = sockets[kind];
  if (!runs || !gate) throw new Error(`${kind} was removed`);
  const inherits = !('command' in runs) || runs.listen === 'fd';
  return {
    kind: 'service',
    name,
    label: kind === 'php' ? kind : `service ${name}`,
    runs,
    // Owners may not write in the run root.
    folder: `/tmp/jsite-service-${randomBytes(12).toString('hex')}`,
    entrance: entranceOf(gate),
    ...(inherits && { passedSocket: { path: join(dirname(gate), `${randomBytes(8).toString('hex')}.run`), nginxGid } }),
  };
}

/** What jsite puts into a run's folder, or has the service put there. */
export const filesOf = ({ folder }: ServiceRole) => ({
  socket: join(folder, 'socket'),
  fpmConfig: join(folder, 'php-fpm.conf'),
  phpIni: join(folder, 'site.ini'),
});

/** Whether nginx talks to the service itself. Then it sends no key, since no worker is there to take that out. */
export const isDirect = ({ listen }: Pick<ServiceSettings, 'listen'>) => listen === 'port' || listen === 'fd';
