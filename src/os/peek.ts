import type { Socket } from 'node:net';
import { descriptorOf } from './descriptors.ts';
import { libc } from './libc.ts';

const MSG_PEEK = 0x02;
const MSG_DONTWAIT = 0x40;

const recv = libc?.bind<(fd: number, into: Buffer, size: number, flags: number) => number>(
  'long recv(int, void *, size_t, int)',
);

/** Gives the start of what waits on a socket, and leaves it unread. Undefined without native calls. */
export const peek =
  recv &&
  ((socket: Socket, size: number): Buffer => {
    const bytes = Buffer.allocUnsafe(size);
    return bytes.subarray(0, Math.max(Number(recv(descriptorOf(socket), bytes, size, MSG_PEEK | MSG_DONTWAIT)), 0));
  });
