// All of Node's and XState's private API that jsite uses. test/os/internals.test.ts fails when any of it is gone.
import net, { type Server, type Socket } from 'node:net';
import { getSystemErrorName } from 'node:util';

/** Node's own wrapper of a socket. Unlike a `Server` it never accepts, and it can be sent to another process as it is. */
export interface SocketHandle {
  readonly fd: number;
  close(): void;
}

/** Each call gives 0, or an error number below that. */
interface Handle extends SocketHandle {
  bind(host: string, port: number): number;
  bind6(host: string, port: number, flags: number): number;
  getsockname(into: { port?: number }): number;
  listen(backlog: number): number;
  open(fd: number): number;
  readStart(): number;
  readStop(): number;
  setBlocking(isBlocking: boolean): number;
  onread(): void;
}

export const backlog = 4096;
const UV_TCP_IPV6ONLY = 1;

function check<Result>(result: Result | number): Result {
  if (typeof result !== 'number' || result === 0) return result as Result;
  const code = getSystemErrorName(result);
  throw Object.assign(new Error(code), { errno: result, code });
}

/** What `node:cluster` shares a port with. */
const create = (...words: [address: string | null, port?: number, family?: number, fd?: number, flags?: number]) =>
  check<Handle>(Reflect.get(net, '_createServerHandle')(...words));

export const handleOf = (socket: Server | Socket) => Reflect.get(socket, '_handle') as SocketHandle | null;

/** It is -1 for a socket that is closed. */
export const descriptorOf = (socket: Socket) => handleOf(socket)?.fd ?? -1;

/** Takes over a descriptor. */
export const handleFor = (fd: number): SocketHandle => create(null, undefined, undefined, fd);

/** Bound, but not yet listening. Closing it deletes its file. */
export const bindPath = (path: string): SocketHandle => create(path, -1, -1);

/** Binds a new socket, or the one given. It does not listen yet. */
export function bindAddress(host: string, port: number, socket?: SocketHandle): SocketHandle {
  const isIPv6 = net.isIPv6(host);
  const handle = (socket as Handle | undefined) ?? create(host, port, isIPv6 ? 6 : 4, undefined, UV_TCP_IPV6ONLY);
  try {
    if (socket) check(isIPv6 ? handle.bind6(host, port, UV_TCP_IPV6ONLY) : handle.bind(host, port));
    // Node keeps "in use" back until the socket is used.
    portOf(handle);
    return handle;
  } catch (error) {
    handle.close();
    throw error;
  }
}

export function portOf(socket: SocketHandle): number {
  const address = { port: 0 };
  check((socket as Handle).getsockname(address));
  return address.port;
}

/** For every process that has this socket. */
export const setBlocking = (socket: SocketHandle, isBlocking: boolean) => (socket as Handle).setBlocking(isBlocking);

/** For a socket that was taken over by its descriptor. While it is off, connections wait for this process or for another that has the socket. */
export function setAccepting(socket: SocketHandle, isOn: boolean): void {
  const handle = socket as Handle;
  if (isOn) check(handle.listen(backlog));
  else {
    // Reading and accepting share one watcher, and only reading can be stopped.
    check(handle.readStart());
    handle.readStop();
  }
}

/** A handle that has listened cannot be watched, so a second one on the same descriptor listens. That is never closed. */
const listeners = new Map<number, SocketHandle>();

/** Makes a bound socket listen. This process accepts nothing on it. */
export function listenWithoutAccepting({ fd }: SocketHandle): void {
  const listener = listeners.get(fd) ?? handleFor(fd);
  listeners.set(fd, listener);
  setAccepting(listener, true);
  setAccepting(listener, false);
}

/**
 * Tells once that a connection waits on a listener, and leaves it there. Returns the function that calls this off.
 * Node reads when the socket is ready, which on a listener fails at once, whatever mode another process has given it.
 */
export function whenConnectionWaits(socket: SocketHandle, tell: () => void): () => void {
  const handle = socket as Handle;
  let telling: NodeJS.Immediate | undefined;
  handle.onread = () => {
    handle.readStop();
    telling = setImmediate(tell);
  };
  // The failed read has marked the handle as unreadable. This also makes the socket non-blocking.
  check(handle.open(handle.fd));
  check(handle.readStart());
  return () => {
    handle.readStop();
    clearImmediate(telling);
  };
}

export const parentOf = <Actor extends { _parent?: Actor }>(actor: Actor) => actor._parent;

/** Of XState's inspection event for a microstep. */
export const transitionsTakenIn = <Transition>(microstep: { _transitions: Transition[] }) => microstep._transitions;
