import { chownSync, closeSync, constants, openSync, renameSync } from 'node:fs';
import type { Server } from 'node:net';
import { basename, dirname } from 'node:path';
import type { Account } from './accounts.ts';
import { backlog, bindPath, listenWithoutAccepting, type SocketHandle } from './internals.ts';

let serial = 0;

/**
 * Makes a Unix socket that only one user can reach, replacing any at that path. It is bound under a passing name. So it
 * appears whole, closing it never unlinks a successor, and /proc/net/unix does not give a secret name away.
 */
function bindAt<Made>(path: string, owner: Account | undefined, bind: (passing: string) => Made): Made {
  const folder = openSync(dirname(path), constants.O_DIRECTORY);
  const passing = `/proc/self/fd/${folder}/.binding-${process.pid}-${serial++}`;
  const umask = process.umask(0o177);
  try {
    const made = bind(passing);
    if (!made) return made;
    if (owner) chownSync(passing, owner.uid, owner.gid);
    renameSync(passing, `/proc/self/fd/${folder}/${basename(path)}`);
    return made;
  } finally {
    process.umask(umask);
    closeSync(folder);
  }
}

export async function listenAt(server: Server, path: string): Promise<void> {
  if (!bindAt(path, undefined, (passing) => server.listen({ path: passing, backlog }).listening))
    throw await new Promise((resolve) => server.once('error', resolve));
}

/** A listener for other processes to accept on. */
export const listenerAt = (path: string, owner: Account): SocketHandle =>
  bindAt(path, owner, (passing) => {
    const socket = bindPath(passing);
    listenWithoutAccepting(socket);
    return socket;
  });
