import { once } from 'node:events';
import { connect, type NetConnectOpts, type Socket } from 'node:net';
import { codeOf } from '../../errors/failure.ts';
import { poll } from '../../os/poll.ts';

/** Where one run of a service listens. There is a kind for each value of `listen`. */
export interface Listener {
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
  /** What the entrance is to lead to. */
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

/** The service makes this socket itself. Anybody can read its name in /proc, so nginx is never let near it. */
export const ownSocket = (path: string): Listener => ({ env: { SOCKET: path }, reach: () => reach({ path }) });
