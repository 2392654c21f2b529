import { execFile } from 'node:child_process';
import { closeSync } from 'node:fs';
import { libc } from './libc.ts';
import { socket } from './socket-calls.ts';

const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const MSG_DONTWAIT = 0x40;

/** Tells the service manager, if one started this process. Node itself has no datagram sockets for it. */
export function notifySystemd(message: 'READY=1' | 'STOPPING=1'): void {
  const path = process.env.NOTIFY_SOCKET;
  if (!path) return;
  if (!libc || !socket) {
    execFile('systemd-notify', [message], () => {});
    return;
  }
  const sendto = libc.bind<
    (fd: number, text: string, size: number, flags: number, to: Buffer, toSize: number) => number
  >('long sendto(int, const char *, size_t, int, void *, unsigned int)');
  // A name that starts with "@" is in the abstract namespace.
  const address = Buffer.concat([Buffer.from(Uint16Array.of(AF_UNIX).buffer), Buffer.from(path.replace(/^@/, '\0'))]);
  const fd = socket(AF_UNIX, SOCK_DGRAM, 0);
  if (fd < 0) return;
  sendto(fd, message, message.length, MSG_DONTWAIT, address, address.length);
  closeSync(fd);
}
