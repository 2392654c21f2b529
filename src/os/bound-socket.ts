import { isIPv6 } from 'node:net';
import { bindAddress, handleFor, type SocketHandle } from './internals.ts';
import { getsockopt, SOL_SOCKET, setsockopt, socket } from './socket-calls.ts';

const [AF_INET, AF_INET6, SOCK_STREAM, SOCK_CLOEXEC] = [2, 10, 1, 0o2000000];
const [SO_REUSEPORT, SO_ACCEPTCONN, SO_BINDTOIFINDEX, IPPROTO_TCP, TCP_INFO] = [15, 30, 62, 6, 11];
const noInterface = 2 ** 31 - 1;

export const canSharePorts = socket !== undefined;

/** While both share it, a port can be bound at a wildcard and at a single address at once. */
export function sharePort({ fd }: SocketHandle, isShared: boolean): void {
  setsockopt?.(fd, SOL_SOCKET, SO_REUSEPORT, Int32Array.of(Number(isShared)), 4);
}

/** Bound, but not yet listening. */
export function bindPort(host: string, port: number, isShared: boolean): SocketHandle {
  if (!isShared || !socket) return bindAddress(host, port);
  const handle = handleFor(socket(isIPv6(host) ? AF_INET6 : AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  sharePort(handle, true);
  return bindAddress(host, port, handle);
}

/** From now on the kernel passes this listener over, and gives new connections to a wildcard on its port. */
export function passOver({ fd }: SocketHandle): void {
  setsockopt?.(fd, SOL_SOCKET, SO_BINDTOIFINDEX, Int32Array.of(noInterface), 4);
}

/** Whether connections wait to be accepted. */
export function hasQueue({ fd }: SocketHandle): boolean {
  const info = new Uint32Array(8);
  getsockopt?.(fd, IPPROTO_TCP, TCP_INFO, info, Uint32Array.of(info.byteLength));
  // For a listener, `tcpi_unacked` is the length of its queue.
  return Boolean(info[6]);
}

/** True where there are no native calls to ask with. */
export function isListening(fd: number): boolean {
  const answer = Uint32Array.of(1);
  getsockopt?.(fd, SOL_SOCKET, SO_ACCEPTCONN, answer, Uint32Array.of(answer.byteLength));
  return answer[0] === 1;
}
