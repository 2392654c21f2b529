import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { type ServiceKind, servicePrefix } from '../../../../machines/effects.ts';
import { filesIn, listenOf, portFileOf, upstreamLinkOf } from '../../../contracts/service-role.ts';
import type { Backend } from '../backend.ts';
import { ServiceFolder } from '../service-folder.ts';
import type { Hooks } from './hooks.ts';

/** Each run listens at a place of its own, so that a new one can start beside the old. Once it is admitted, nginx goes there. */
export function serviceHooks(backend: Backend, kind: ServiceKind, worker: number): Hooks {
  const { tenant, nginxGid, layout } = backend;
  const name = kind.slice(servicePrefix.length);
  const [runs, socket, link] = [tenant.settings.service[name], tenant.sockets[kind], backend.pools[kind]?.link];
  if (!runs || !socket || !link) throw new Error(`${kind} was removed`);
  const folder = listenOf(runs) === 'socket' ? new ServiceFolder(layout, worker, tenant.owner) : undefined;
  const ownSocket = folder && filesIn(folder.own).socket;
  const secretSocket = `${folder?.path ?? dirname(socket)}/${randomBytes(16).toString('hex')}.run`;
  const upstreamLink = upstreamLinkOf(socket);
  let target = listenOf(runs) === 'fd' ? secretSocket : undefined;
  return {
    role: { kind: 'service', name, runs, ownSocket, secretSocket, nginxGid, upstreamLink },
    // An owner may aim nginx at any port of the loopback anyway, so the worker's word will do.
    takeAddress(address) {
      target ??= portFileOf(upstreamLink, address);
    },
    // A service always has a child. What keeps it awake is traffic that its worker does not see.
    hasWorkAside: ({ running }) => (target !== undefined && link.wasUsedFor(target)) || running > 0,
    afterAdmission() {
      if (folder?.linkSocket(secretSocket, { uid: tenant.owner.uid, gid: nginxGid })) target = secretSocket;
      // With no safe way to it, its worker passes every request on.
      link.leadTo(target ?? socket);
    },
    beforeWithdrawal: () => target && link.leave(target),
    afterExit() {
      if (target && !folder) rmSync(target, { force: true });
      link.dropUnusedLock();
      return folder?.remove();
    },
  };
}
