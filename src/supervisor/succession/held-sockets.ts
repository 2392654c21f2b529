import { closeSync, statSync } from 'node:fs';
import { type Server, Socket, type SocketConstructorOpts } from 'node:net';
import { firstHeldDescriptor } from '../../contracts/keeper.ts';
import { handleOf, type SocketHandle } from '../../os/bound-socket.ts';
import { listenAt } from '../../os/listen-at.ts';
import { keeper } from './keeper-link.ts';

// The sockets of which the keeper has a copy. While no supervisor runs, connections wait in the listeners' queues.

/** The descriptors that came from the keeper and that nothing has claimed yet. */
const inherited = new Map<string, number>();
const held = new Map<string, SocketHandle>();
const unsent = new Set<string>();

export function inheritSockets(names: string[]): void {
  for (const [index, name] of names.entries()) inherited.set(name, firstHeldDescriptor + index);
}

export const inheritedNames = () => [...inherited.keys()];

/** With the inode, so that a socket whose file was deleted or replaced is never taken up again. */
export const nameOfPath = (path: string) => `${statSync(path, { throwIfNoEntry: false })?.ino} ${path}`;

/** Gives the inherited socket of that name to `adopt`. Undefined if there is none. */
export function claimSocket(name: string, adopt: (fd: number) => SocketHandle): SocketHandle | undefined {
  const fd = inherited.get(name);
  if (fd === undefined) return undefined;
  inherited.delete(name);
  held.set(name, adopt(fd));
  return held.get(name);
}

/** The keeper gets its copy at the next `sendSockets`. */
export function holdSocket(name: string, socket: SocketHandle): void {
  held.set(name, socket);
  unsent.add(name);
}

/** Has the keeper close its copies. The caller closes its own. */
export function releaseSockets(names: string[]): void {
  const sent = names.filter((name) => held.delete(name) && !unsent.delete(name));
  if (sent.length > 0) void keeper.tell({ type: 'release', names: sent });
}

/** As `listenAt`, but the socket outlives this supervisor. It is released by its `name`. */
export async function listenHeld(server: Server, path: string, owner: { uid: number; gid: number }) {
  const adopt = (fd: number) => handleOf(server.listen({ fd }, 4096));
  const isInherited = inherited.size > 0 && claimSocket(nameOfPath(path), adopt) !== undefined;
  if (!isInherited) await listenAt(server, path, owner);
  const name = nameOfPath(path);
  if (!isInherited) holdSocket(name, handleOf(server));
  return { name, isInherited };
}

const nameOfConnection = (listener: string, index: number) => `${listener} #${index}`;

/** Leaves unread connections of a held listener to the next supervisor. Returns the function that calls that off. */
export function bequeathConnections(listener: string, sockets: Socket[]): () => void {
  const names = sockets.map((socket, index) => {
    holdSocket(nameOfConnection(listener, index), handleOf(socket));
    return nameOfConnection(listener, index);
  });
  return () => {
    releaseSockets(names);
    for (const socket of sockets) socket.destroy();
  };
}

/** Those that the supervisor before had accepted on this listener, still unread. */
export function claimConnections(listener: string): Socket[] {
  const sockets: Socket[] = [];
  const adopt = (fd: number) => {
    // Node's own option for a server's `pauseOnConnect`, which its type declarations leave out.
    const socket = new Socket({ fd, pauseOnCreate: true } as SocketConstructorOpts).on('error', () => {});
    sockets.push(socket);
    return handleOf(socket);
  };
  while (claimSocket(nameOfConnection(listener, sockets.length), adopt));
  releaseSockets(sockets.map((_, index) => nameOfConnection(listener, index)));
  return sockets;
}

/** Closes what a predecessor had and this supervisor has no use for. */
export function dropInherited(): void {
  if (inherited.size > 0) void keeper.tell({ type: 'release', names: inheritedNames() });
  for (const fd of inherited.values()) closeSync(fd);
  inherited.clear();
}

/** Node passes one socket at a time, so this runs while sites are already served. Ports go first. */
export async function sendSockets({ all = false } = {}): Promise<void> {
  if (all) for (const name of held.keys()) unsent.add(name);
  const isPath = (name: string) => Number(name.includes('/'));
  for (const name of [...unsent].sort((a, b) => isPath(a) - isPath(b))) {
    if (unsent.delete(name)) await keeper.tell({ type: 'hold', name }, held.get(name));
  }
}

/** False if the keeper is gone or frozen. */
export async function keeperHoldsAll(): Promise<boolean> {
  while (unsent.size > 0) {
    void sendSockets();
    if (!(await keeper.confirm())) return false;
  }
  return keeper.confirm();
}
