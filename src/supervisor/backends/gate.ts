import { chownSync, existsSync, rmSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { serviceStartLimitMs, type TrafficEvent } from '../../../machines/effects.ts';
import type { Account } from '../../os/accounts.ts';
import { bequeathConnections, claimConnections, listenHeld, releaseSockets } from '../succession/held-sockets.ts';
import { Balancer, type Load } from './balancer.ts';
import type { KeptConnections } from './kept-connections.ts';
import type { WorkerProcess } from './worker-process.ts';

/** Connections beyond this many are dropped, so that one site cannot use up the supervisor's descriptors. */
export const mostHeld = 2048;

/** What can make a worker needless for the connections that wait. */
export interface Screen {
  readonly mayHold: boolean;
  /** Tells how things stand after the call. Once it says no, `mayHold` is false. */
  holds(): Promise<boolean>;
  turnAway(socket: Socket): void;
}

/** One backend socket. It accepts nginx's connections and passes them on unread, or holds them for the next worker. */
export class Gate {
  readonly balancer = new Balancer();
  screen: Screen | undefined;
  /** When it last became busy or idle, or got a worker. */
  changedAt = 0;
  readonly #salvaging = new Set<KeptConnections>();
  #server: Server | undefined;
  #path = '';
  /** By which the keeper knows the socket. */
  #heldAs = '';
  #waiting: Socket[] = [];
  #dropBequeathed = () => {};
  /** A takeover starts every service afresh, so until then a connection waits for as long as a start may take. */
  #resumedBy = 0;
  #busy = false;
  #isScreening = false;
  #emit: (event: TrafficEvent) => void = () => {};

  readonly #patienceMs: number | undefined;

  /** With `patienceMs`, a connection is dropped when no worker comes in that time. */
  constructor(patienceMs?: number) {
    this.#patienceMs = patienceMs;
  }

  async listen(path: string, nginxUser: Account): Promise<void> {
    if (path === this.#path && existsSync(path)) return;
    const server = createServer({ pauseOnConnect: true }, (socket) => this.accept(socket.on('error', () => {})));
    server.maxConnections = mostHeld;
    const { name, isInherited } = await listenHeld(server, path, nginxUser);
    releaseSockets([this.#heldAs]);
    this.#heldAs = name;
    this.#server?.close();
    this.#server = server.on('error', () => {});
    this.#path = path;
    if (!isInherited) return;
    this.#resumedBy = performance.now() + serviceStartLimitMs;
    for (const socket of claimConnections(name)) this.accept(socket);
  }

  giveTo({ uid, gid }: Account): void {
    if (existsSync(this.#path)) chownSync(this.#path, uid, gid);
  }

  /** Tells how things stand now, and of each change from then on. */
  watch(emit: (event: TrafficEvent) => void): void {
    this.#emit = emit;
    if (this.balancer.size > 0) emit({ type: this.#busy ? 'BUSY' : 'IDLE' });
    else if (this.#waiting.length > 0) void this.#demand();
  }

  accept(socket: Socket): void {
    if (this.balancer.take(socket)) {
      this.#judge();
      return;
    }
    if (!this.#server) {
      socket.destroy();
      return;
    }
    if (this.#patienceMs)
      setTimeout(() => this.#drop(socket), Math.max(this.#patienceMs, this.#resumedBy - performance.now()));
    if (this.#waiting.push(socket) === 1) void this.#demand();
  }

  /** Passes on the connections that waited for a worker. */
  release(): void {
    this.changedAt = performance.now();
    for (const socket of this.#waiting.splice(0)) this.accept(socket);
    this.#judge();
  }

  get isIdle(): boolean {
    return this.balancer.size > 0 && !this.#busy;
  }

  askToSleep(): void {
    this.#emit({ type: 'CROWDED' });
  }

  /** Takes over the requests that a dead worker left untouched. */
  async salvage(kept: KeptConnections, key: string): Promise<void> {
    if (!this.#server) return kept.close();
    this.#salvaging.add(kept);
    for (const socket of await kept.salvage(key)) this.accept(socket);
    this.#salvaging.delete(kept);
  }

  noteLoad(worker: WorkerProcess, load: Load, concurrency: number): void {
    if (!this.balancer.note(worker, load)) return;
    this.#judge();
    const strain = this.balancer.strain(concurrency);
    if (strain) this.#emit({ type: strain });
  }

  /** New connections wait in the keeper's copy of the socket. */
  stopAccepting(): void {
    this.#server?.close();
  }

  get isSalvaging(): boolean {
    return this.#salvaging.size > 0;
  }

  /** Leaves the connections that wait for a worker to the next supervisor. */
  bequeath(): void {
    this.#dropBequeathed = bequeathConnections(this.#heldAs, this.#waiting.splice(0));
  }

  close(): void {
    releaseSockets([this.#heldAs]);
    if (this.#server) rmSync(this.#path, { force: true });
    this.#server?.close();
    this.#server = undefined;
    // An open connection would keep the run root mounted.
    for (const kept of this.#salvaging) kept.close();
    this.#dropBequeathed();
    for (const socket of this.#waiting.splice(0)) socket.destroy();
  }

  async #demand(): Promise<void> {
    if (this.#isScreening) return;
    this.#isScreening = true;
    while (this.screen?.mayHold && this.#waiting.length > 0) {
      // An answer does not count for those that come while it is on its way.
      const asked = new Set(this.#waiting);
      if (!(await this.screen.holds())) continue;
      for (const socket of this.#waiting) if (asked.has(socket)) this.screen.turnAway(socket);
      this.#waiting = this.#waiting.filter((socket) => !asked.has(socket));
    }
    this.#isScreening = false;
    if (this.#waiting.length > 0) this.#emit({ type: 'DEMAND' });
  }

  #drop(socket: Socket): void {
    if (this.#waiting.includes(socket)) socket.destroy();
    this.#waiting = this.#waiting.filter((each) => each !== socket);
  }

  #judge(): void {
    const busy = this.balancer.isBusy;
    if (busy === this.#busy) return;
    this.#busy = busy;
    this.changedAt = performance.now();
    this.#emit({ type: busy ? 'BUSY' : 'IDLE' });
  }
}
