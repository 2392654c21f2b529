import { closeSync, statSync } from 'node:fs';
import { connect, Socket } from 'node:net';
import { firstHeldDescriptor } from '../../contracts/keeper.ts';
import type { Account } from '../../os/accounts.ts';
import { handleFor, type SocketHandle } from '../../os/internals.ts';
import { listenerAt } from '../../os/listen-at.ts';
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

/** The inherited socket of that name, if there is one. */
export function claimSocket(name: string): SocketHandle | undefined {
  const fd = inherited.get(name);
  if (fd === undefined) return undefined;
  inherited.delete(name);
  held.set(name, handleFor(fd));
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

/** A listener that outlives this supervisor. It is released by its `name`. */
export function holdListener(path: string, owner: Account) {
  const known = inherited.size > 0 ? claimSocket(nameOfPath(path)) : undefined;
  const socket = known ?? listenerAt(path, owner);
  const name = nameOfPath(path);
  if (known) queueAgain(name, path);
  else holdSocket(name, socket);
  return { socket, name, isInherited: known !== undefined };
}

/** A release that accepted connections itself leaves those that waited for a worker. They join the listener's queue. */
function queueAgain(listener: string, path: string): void {
  for (let index = 0; inherited.has(`${listener} #${index}`); index++) {
    const name = `${listener} #${index}`;
    const [accepted, queued] = [new Socket({ fd: inherited.get(name) }), connect(path)];
    inherited.delete(name);
    void keeper.tell({ type: 'release', names: [name] });
    accepted.pipe(queued).on('error', () => accepted.destroy());
    queued.pipe(accepted).on('error', () => queued.destroy());
  }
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
