import { chmodSync, rmSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../errors/failure.ts';
import { bindPort, canSharePorts, hasQueue, passOver, sharePort } from '../../os/bound-socket.ts';
import { bindPath, type SocketHandle } from '../../os/internals.ts';
import { poll } from '../../os/poll.ts';
import type { ListenAddress } from '../../settings/addresses.ts';
import { isWildcard, serialiseAddress } from '../../settings/addresses.ts';
import { explainComplaint } from '../../wording/explain-complaint.ts';
import type { Generation } from '../planning/generation.ts';
import { claimSocket, holdSocket, inheritedNames, nameOfPath, releaseSockets } from '../succession/held-sockets.ts';
import { keeper } from '../succession/keeper-link.ts';

/** Time for the handshakes that a listener has begun. */
const roundTripMs = 300;

const nameOf = ({ host, port }: ListenAddress) => `port ${port} ${host}`;

function listenerOf(name: string): ListenAddress | undefined {
  const [, port, host] = /^port (\d+) (.*)/.exec(name) ?? [];
  return host ? { host, port: Number(port) } : undefined;
}

const overlap = (a: ListenAddress, b: ListenAddress) =>
  a.port === b.port && isIPv6(a.host) === isIPv6(b.host) && isWildcard(a) !== isWildcard(b);

const namesOf = ({ listeners, innerSocket }: Generation) => [
  ...listeners.map(nameOf),
  ...(innerSocket ? [nameOfPath(innerSocket)] : []),
];

/**
 * The sockets that nginx inherits, so that they stay open whichever nginx runs, and while none does. They are bound
 * here, and start to listen when the first nginx has read its configuration.
 */
export class Ports {
  readonly #open = new Map<string, SocketHandle>();

  /** Binds what is missing, and gives the descriptors. `endOld` is called where only that can free a port. */
  async open(generation: Generation, endOld: (isOurs: boolean) => Promise<boolean>): Promise<number[]> {
    for (const name of inheritedNames()) if (listenerOf(name) || namesOf(generation).includes(name)) this.#claim(name);
    const missing = generation.listeners.filter((listener) => !this.#open.has(nameOf(listener)));
    // A port that somebody else has should be found before anything is ended.
    missing.sort((a, b) => this.#overlapping(a).length - this.#overlapping(b).length);
    for (const listener of missing) {
      if (this.#bind(listener)) continue;
      if (!(await endOld(this.#overlapping(listener).length > 0)) || !(await poll(() => this.#bind(listener), 1000)))
        throw refusal(listener, 98, 'EADDRINUSE');
    }
    const { innerSocket } = generation;
    if (innerSocket && !this.#open.has(nameOfPath(innerSocket))) {
      // Before the new one is there, since closing deletes the file.
      this.#close([...this.#open.keys()].filter((name) => name.endsWith(innerSocket)));
      rmSync(innerSocket, { force: true });
      const socket = bindPath(innerSocket);
      // As nginx would make it. Its folder keeps others out.
      chmodSync(innerSocket, 0o666);
      this.#hold(nameOfPath(innerSocket), socket);
    }
    return namesOf(generation).flatMap((name) => this.#open.get(name)?.fd ?? []);
  }

  /** Closing a listener resets the connections in its queue, so those that another replaces are emptied first. */
  async drainBeside(generation: Generation): Promise<void> {
    const wanted = namesOf(generation);
    const replaced = generation.listeners
      .flatMap((listener) => this.#overlapping(listener))
      .flatMap(([name, socket]) => (wanted.includes(name) ? [] : socket));
    if (replaced.length === 0) return;
    for (const socket of replaced) passOver(socket);
    await sleep(roundTripMs);
    await poll(() => !replaced.some(hasQueue), 5000);
  }

  /** Closes all others, here and in the keeper. */
  async keepOnly(generation: Generation | undefined): Promise<void> {
    const wanted = generation ? namesOf(generation) : [];
    const unwanted = [...this.#open.keys()].filter((name) => !wanted.includes(name));
    this.#close(unwanted);
    // Or any other process of this user could bind the port too.
    for (const socket of this.#open.values()) sharePort(socket, false);
    if (unwanted.length > 0) await keeper.confirm();
  }

  #overlapping(listener: ListenAddress): [string, SocketHandle][] {
    return [...this.#open].filter(([name]) => overlap(listener, listenerOf(name) ?? listener));
  }

  /** False if the port is in use. */
  #bind(listener: ListenAddress): boolean {
    const sharers = canSharePorts ? this.#overlapping(listener) : [];
    for (const [, socket] of sharers) sharePort(socket, true);
    try {
      this.#hold(nameOf(listener), bindPort(listener.host, listener.port, sharers.length > 0));
      return true;
    } catch (error) {
      const { errno = 0, message } = error as NodeJS.ErrnoException;
      if (message === 'EADDRINUSE') return false;
      throw refusal(listener, -errno, message);
    }
  }

  #close(names: string[]): void {
    releaseSockets(names);
    for (const name of names) {
      this.#open.get(name)?.close();
      this.#open.delete(name);
    }
  }

  #claim(name: string): void {
    const socket = claimSocket(name);
    if (socket) this.#open.set(name, socket);
  }

  #hold(name: string, socket: SocketHandle): void {
    this.#open.set(name, socket);
    holdSocket(name, socket);
  }
}

const refusal = (listener: ListenAddress, errno: number, message: string) =>
  new Failure(explainComplaint(`bind() to ${serialiseAddress(listener)} failed (${errno}: ${message})`));
