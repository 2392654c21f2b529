import { existsSync, rmSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import type { TrafficEvent } from '../../machines/effects.ts';
import { listenAt } from '../control/listen-at.ts';
import type { WorkerProcess } from './worker-process.ts';

/** Connections beyond this many are dropped, so that one site cannot use up the supervisor's descriptors. */
const mostHeld = 2048;

export interface Load {
  received: number;
  open: number;
  running: number;
  queued: number;
  hasChildren: boolean;
}

const noLoad: Load = { received: 0, open: 0, running: 0, queued: 0, hasChildren: false };

/** One backend socket. It accepts nginx's connections and passes them on unread, or holds them for the next worker. */
export class Gate {
  load = noLoad;
  #server: Server | undefined;
  #path = '';
  #waiting: Socket[] = [];
  #worker: WorkerProcess | undefined;
  #handed = 0;
  #busy = false;
  #emit: (event: TrafficEvent) => void = () => {};

  async listen(path: string, nginxUser: { uid: number; gid: number }, userChanged: boolean): Promise<void> {
    if (path === this.#path && !userChanged && existsSync(path)) return;
    const server = createServer({ pauseOnConnect: true }, (socket) => this.accept(socket.on('error', () => {})));
    server.maxConnections = mostHeld;
    await listenAt(server, path, nginxUser);
    this.#server?.close();
    this.#server = server.on('error', () => {});
    this.#path = path;
  }

  /** Tells how things stand now, and of each change from then on. */
  watch(emit: (event: TrafficEvent) => void): void {
    this.#emit = emit;
    if (this.#worker) emit({ type: this.#busy ? 'BUSY' : 'IDLE' });
    else if (this.#waiting.length > 0) emit({ type: 'DEMAND' });
  }

  accept(socket: Socket): void {
    if (this.#worker) {
      this.#handed++;
      this.#worker.handOver(socket);
      this.#judge();
    } else if (this.#waiting.push(socket) === 1) this.#emit({ type: 'DEMAND' });
  }

  admit(worker: WorkerProcess): void {
    this.#worker = worker;
    this.#handed = 0;
    for (const socket of this.#waiting.splice(0)) this.accept(socket);
    this.#judge();
  }

  withdraw(worker: WorkerProcess): void {
    if (this.#worker !== worker) return;
    this.#worker = undefined;
    this.load = noLoad;
  }

  noteLoad(worker: WorkerProcess, load: Load): void {
    if (this.#worker !== worker) return;
    this.load = load;
    this.#judge();
  }

  close(): void {
    if (this.#server) rmSync(this.#path, { force: true });
    this.#server?.close();
    this.#server = undefined;
    for (const socket of this.#waiting.splice(0)) socket.destroy();
  }

  #judge(): void {
    const { received, open, hasChildren } = this.load;
    const busy = received < this.#handed || open > 0 || hasChildren;
    if (busy === this.#busy) return;
    this.#busy = busy;
    this.#emit({ type: busy ? 'BUSY' : 'IDLE' });
  }
}
