import { closeSync, statSync } from 'node:fs';
import type { Server } from 'node:net';
import { firstHeldDescriptor } from '../../contracts/keeper.ts';
import { handleOf, type SocketHandle } from '../../os/bound-socket.ts';
import { listenAt } from '../../os/listen-at.ts';
import { keeper } from './keeper-link.ts';

// The listening sockets of which the keeper has a copy. While no supervisor runs, connections wait in their queues.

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

/** As `listenAt`, but the socket outlives this supervisor. Returns the name by which to release it. */
export async function listenHeld(server: Server, path: string, owner: { uid: number; gid: number }): Promise<string> {
  const adopt = (fd: number) => handleOf(server.listen({ fd }, 4096));
  if (inherited.size > 0 && claimSocket(nameOfPath(path), adopt)) return nameOfPath(path);
  await listenAt(server, path, owner);
  const name = nameOfPath(path);
  holdSocket(name, handleOf(server));
  return name;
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
