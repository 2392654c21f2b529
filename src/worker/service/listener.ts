import { once } from 'node:events';
import { unlinkSync } from 'node:fs';
import { connect, type NetConnectOpts, type Socket } from 'node:net';
import { codeOf } from '../../errors/failure.ts';
import { orNothing } from '../../errors/or-nothing.ts';
import { poll } from '../../os/poll.ts';
import { connectionsTo, socketsOfDescendants, unixSockets } from '../../os/socket-table.ts';

/** Where one run of a service listens. There is a kind for each value of `listen`. */
export interface ServiceListener {
  /** What tells the service of it. */
  readonly env: Record<string, string>;
  /** What the service inherits as its descriptor 3. After `letGo` it alone accepts, and nginx is refused once it has gone. */
  readonly passed?: { fd: number; inode: string | undefined; letGo(): void };
  /** A connection to the service, or undefined when nothing listens. Throws when a stranger does. */
  reach(): Promise<Socket | undefined>;
  /** Once the service answers: the way for nginx to reach it without this process, if there is a safe one. */
  openDirectly?(): DirectWay | undefined;
}

export interface DirectWay {
  /** What the upstream link is to lead to. */
  target: string;
  /** A port's address, which the supervisor cannot know. */
  address?: string;
  countConnections(): number;
  /** Set where a refused connection would not tell. */
  hasStoppedListening?(): boolean;
}

/** A connection, or undefined when nothing listens. It waits while the listener's queue is full. */
export async function reach(address: NetConnectOpts): Promise<Socket | undefined> {
  let reached: Socket | undefined;
  await poll(async () => {
    try {
      const socket = connect(address);
      await once(socket, 'connect');
      reached = socket.on('error', () => {});
      return true;
    } catch (error) {
      return codeOf(error) !== 'EAGAIN';
    }
  }, 60_000);
  return reached;
}

/** The service makes this socket itself, and the supervisor gives it the `secret` name for nginx. */
export function ownSocket(path: string, secret: string): ServiceListener {
  // A later supervisor does not look into the owner's folder.
  process.on('exit', () => orNothing(() => unlinkSync(path)));
  function openDirectly(): DirectWay {
    const held = new Set(socketsOfDescendants().map(({ inode }) => inode));
    // The kernel's table has the name that it was bound under, which may have been a passing or a relative one.
    const bound = unixSockets().flatMap(({ state, inode, address }) =>
      state === 'listening' && held.has(inode) ? address : [],
    );
    const names = bound.includes(path) ? [path] : [path, ...bound];
    function countConnections(): number {
      const rows = unixSockets();
      return names.reduce((sum, name) => sum + connectionsTo(name, rows), 0);
    }
    return { target: secret, countConnections };
  }
  return { env: { SOCKET: path }, reach: () => reach({ path }), openDirectly };
}
