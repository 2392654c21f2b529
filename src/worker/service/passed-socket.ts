import { chmodSync } from 'node:fs';
import { createServer } from 'node:net';
import type { Account } from '../../os/accounts.ts';
import { listenAt } from '../../os/listen-at.ts';
import { type Listener, reach } from './listener.ts';
import { inodeAt, unixSockets } from './socket-table.ts';

/** Node has no public way to these. */
type WithHandle = { _handle: { fd: number; setBlocking(blocking: boolean): void } };

/** The socket that a service is to inherit. Only its owner and nginx's group may connect, and its name is secret. */
export function openPassedSocket(path: string, users: Account): Listener {
  const server = createServer();
  void listenAt(server, path, users);
  chmodSync(path, 0o660);
  const { _handle: handle } = server as unknown as WithHandle;
  // As systemd passes it, and as php-fpm needs it.
  handle.setBlocking(true);
  const boundName = server.address();
  const countConnections = () =>
    unixSockets().filter(({ address, state }) => address === boundName && state === 'connected').length;
  return {
    env: {},
    passed: { fd: handle.fd, inode: inodeAt(process.pid, handle.fd), letGo: () => server.close() },
    reach: () => reach({ path }),
    openDirectly: () => ({ target: path, countConnections }),
  };
}
