import type { Socket } from 'node:net';

/** Node has no public way to this. It is -1 for a socket that is closed. */
export const descriptorOf = (socket: Socket) => (socket as { _handle?: { fd: number } | null })._handle?.fd ?? -1;
