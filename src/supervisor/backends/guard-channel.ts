import type { ChildProcess } from 'node:child_process';

interface Channel {
  onread(bytes: ArrayBuffer | undefined): void;
}

/**
 * Node parses a child's IPC bytes itself, throws on garbage, and buffers a line without end. A worker has nothing to
 * send there but Node's short receipts for sockets, so anything else is refused before it can harm the supervisor.
 */
export function guardChannel(child: ChildProcess, refuse: () => void): void {
  const key = Object.getOwnPropertySymbols(child).find(({ description }) => description === 'kChannelHandle');
  const channel = key && (Reflect.get(child, key) as Channel | null);
  if (!channel) return;
  const read = channel.onread;
  let unreceipted = 0;
  child.on('internalMessage', () => {
    unreceipted = 0;
  });
  channel.onread = (bytes) => {
    if (!bytes) return read.call(channel, bytes);
    try {
      if (++unreceipted > 4) refuse();
      else read.call(channel, bytes);
    } catch {
      refuse();
    }
  };
}
