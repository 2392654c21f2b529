import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { keyHeader } from '../../contracts/headers.ts';
import { keptForMs, mostKept } from '../../contracts/worker.ts';
import { openFileLimit } from '../../os/open-file-limit.ts';
import { peek } from '../../os/peek.ts';

/** nginx puts the key among the first headers. */
const keyWithinBytes = 64 * 1024;

/** What all workers' copies together may still take of the supervisor's descriptors. */
let room: number | undefined;

/**
 * The supervisor's copies of the connections on which nginx may send one worker further requests. Without them, a
 * request that went to a dead or frozen worker would be lost.
 */
export class KeptConnections {
  readonly #copies = new Map<number, Socket>();
  #serial = 0;

  /** The copy's number, or undefined where none is kept, and the connection may carry one request only. */
  add(socket: Socket): number | undefined {
    room ??= Math.floor(openFileLimit() / 32);
    // No worker takes more than it leaves to the others.
    if (!peek || this.#copies.size >= Math.min(mostKept, room)) return undefined;
    room--;
    this.#copies.set(++this.#serial, socket);
    return this.#serial;
  }

  remove(copy: number): Socket | undefined {
    const socket = this.#copies.get(copy);
    if (this.#copies.delete(copy) && room !== undefined) room++;
    return socket;
  }

  /** Once the worker is gone: closes the connections that it had a request from, and gives those with an untouched one. */
  async salvage(key: string): Promise<Socket[]> {
    if (this.#copies.size === 0) return [];
    // By then nginx has either used an idle connection or closed it.
    await sleep(5 * keptForMs);
    return [...this.#copies.keys()].flatMap((copy) => {
      const socket = this.remove(copy);
      // No client knows the key, so the rest of a half-read body cannot pass for a request.
      if (socket && peek?.(socket, keyWithinBytes).includes(`\r\n${keyHeader}: ${key}\r\n`)) return socket;
      socket?.destroy();
      return [];
    });
  }

  close(): void {
    for (const copy of this.#copies.keys()) this.remove(copy)?.destroy();
  }
}
