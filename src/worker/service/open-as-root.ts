import { chmodSync, constants, openSync } from 'node:fs';
import { listenOf, lockOf } from '../../contracts/service-role.ts';
import type { Role } from '../../contracts/worker.ts';
import type { Account } from '../../os/accounts.ts';
import { setBlocking } from '../../os/internals.ts';
import { listenerAt } from '../../os/listen-at.ts';
import { boundNameOf, connectionsTo, inodeAt } from '../../os/socket-table.ts';
import { reach, type ServiceListener } from './listener.ts';

export interface OpenedAsRoot {
  passed?: ServiceListener;
  /** The file by which the runs of a background worker take turns, whichever supervisor started them. */
  lock?: number;
}

/** Not for writing: it is passed to a process of the owner's, who could fill the run root through it. */
const openLock = (path: string) => openSync(path, constants.O_RDONLY | constants.O_CREAT, 0o600);

/** The socket that a service is to inherit. Only its owner and nginx's group may connect. */
function openPassedSocket(path: string, users: Account): ServiceListener {
  const socket = listenerAt(path, users);
  chmodSync(path, 0o660);
  // As systemd passes it.
  setBlocking(socket, true);
  const inode = inodeAt(process.pid, socket.fd);
  const name = boundNameOf(inode);
  return {
    env: {},
    passed: { fd: socket.fd, inode, letGo: () => socket.close() },
    reach: () => reach({ path }),
    openDirectly: () => ({ target: path, countConnections: () => connectionsTo(name) }),
  };
}

/** Opens what a service needs in the run folder, where its owner may not write. */
export function openAsRoot(role: Role, { uid }: Account): OpenedAsRoot {
  if (role.kind !== 'service') return {};
  const listen = listenOf(role.runs);
  if (listen === 'fd') return { passed: openPassedSocket(role.secretSocket, { uid, gid: role.nginxGid }) };
  return listen ? {} : { lock: openLock(lockOf(role.upstreamLink)) };
}
