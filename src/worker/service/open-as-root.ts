import { constants, openSync } from 'node:fs';
import { lockOf } from '../../contracts/service-role.ts';
import type { Role } from '../../contracts/worker.ts';
import type { Owner } from '../../os/accounts.ts';
import type { Listener } from './listener.ts';
import { openPassedSocket } from './passed-socket.ts';

export interface OpenedAsRoot {
  passed?: Listener;
  /** The file by which the runs of a background worker take turns, whichever supervisor started them. */
  lock?: number;
}

/** Not for writing: it is passed to a process of the owner's, who could fill the run root through it. */
const openLock = (path: string) => openSync(path, constants.O_RDONLY | constants.O_CREAT, 0o600);

/** Opens what a service needs in the run folder, where its owner may not write. */
export function openAsRoot(role: Role, { uid }: Owner): OpenedAsRoot {
  if (role.kind !== 'service') return {};
  const { passedSocket, runs, entrance } = role;
  if (passedSocket) return { passed: openPassedSocket(passedSocket.path, { uid, gid: passedSocket.nginxGid }) };
  return 'command' in runs && !runs.path ? { lock: openLock(lockOf(entrance)) } : {};
}
