import type { Socket } from 'node:net';
import { descriptorOf } from './internals.ts';
import { getsockopt, SOL_SOCKET } from './socket-calls.ts';

const SO_PEERCRED = process.arch === 'ppc64' ? 21 : 17;
const SO_PEERGROUPS = 59;

export interface Peer {
  uid: number;
  gids: number[];
}

/** An option that is a list of numbers. Where there is too little room, the kernel says how much it needs. */
function readNumbers(socket: Socket, option: number, room: number): number[] {
  const [numbers, size] = [new Uint32Array(room), Uint32Array.of(4 * room)];
  const hasFailed = getsockopt?.(descriptorOf(socket), SOL_SOCKET, option, numbers, size) !== 0;
  const count = (size[0] ?? 0) / 4;
  if (hasFailed) return count > room ? readNumbers(socket, option, count) : [];
  return [...numbers.subarray(0, count)];
}

/** Who connected to a Unix socket, as the kernel noted it then. Undefined without native calls. */
export function peerOf(socket: Socket): Peer | undefined {
  const [, uid, gid] = readNumbers(socket, SO_PEERCRED, 3);
  if (uid === undefined || gid === undefined) return undefined;
  return { uid, gids: [gid, ...readNumbers(socket, SO_PEERGROUPS, 64)] };
}
