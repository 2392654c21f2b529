import { chownSync, closeSync, constants, openSync, renameSync } from 'node:fs';
import type { Server } from 'node:net';
import { basename, dirname } from 'node:path';

let serial = 0;

/**
 * Listens on a Unix socket that only one user can reach, replacing any socket at that path.
 * It is bound under a passing name, so it appears whole, and closing the server never unlinks a successor.
 */
export async function listenAt(server: Server, path: string, owner?: { uid: number; gid: number }): Promise<void> {
  const folder = openSync(dirname(path), constants.O_DIRECTORY);
  const passing = `/proc/self/fd/${folder}/.binding-${process.pid}-${serial++}`;
  const umask = process.umask(0o177);
  try {
    server.listen({ path: passing, backlog: 4096 });
    if (server.listening) {
      if (owner) chownSync(passing, owner.uid, owner.gid);
      renameSync(passing, `/proc/self/fd/${folder}/${basename(path)}`);
      return;
    }
  } finally {
    process.umask(umask);
    closeSync(folder);
  }
  throw await new Promise((resolve) => server.once('error', resolve));
}
