// Node's own channel between two processes. Only it can carry a socket.
import type { ChildProcess, Serializable } from 'node:child_process';
import type { SocketHandle } from '../os/internals.ts';

export type ChannelEnd = Pick<ChildProcess, 'connected' | 'send'> & NodeJS.EventEmitter;

export const parentChannel = process as ChannelEnd;

/** Settles once it is sent, or cannot be. It may never, if the other end is frozen. */
export const sendOn = (channel: ChannelEnd | undefined, message: Serializable, socket?: SocketHandle) =>
  new Promise((resolve) => (channel?.connected ? channel.send(message, socket as never, resolve) : resolve(undefined)));
