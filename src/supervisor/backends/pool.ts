import type { PoolKind, TrafficEvent } from '../../../machines/effects.ts';
import type { WorkerCommand } from '../../contracts/worker.ts';
import type { Heartbeat } from '../../contracts/worker-reports.ts';
import type { Account } from '../../os/accounts.ts';
import { ActivationSocket } from './activation-socket.ts';
import type { UpstreamLink } from './upstream-link.ts';

export interface PoolMember {
  send(command: WorkerCommand): void;
}

type Load = Omit<Heartbeat, 'type' | 'finished'>;

/** A new worker counts as busy with the connection that it was started for. */
const firstLoad: Load = { open: 1, running: 0, queued: 0, hasChildren: false, utilisation: 0 };
const saturatedFrom = 0.8;
const slackBelow = 0.4;
/** How long the others could have done a worker's share before it is let go. */
const slackMs = 5000;

/** The workers that accept on one activation socket. It tells their chart how much they have to do. */
export class Pool {
  readonly socket: ActivationSocket;
  /** Only PHP and services have one. */
  readonly link: UpstreamLink | undefined;
  /** When it last became busy or idle, or got a worker. */
  changedAt = 0;
  /** Oldest first. */
  readonly #loads = new Map<PoolMember, Load>();
  #isBusy = false;
  #allNeededAt = 0;
  #emit: (event: TrafficEvent) => void = () => {};

  constructor(kind: PoolKind, link?: UpstreamLink) {
    this.link = link;
    this.socket = new ActivationSocket(kind, () => this.#emit({ type: 'DEMAND' }));
  }

  get size(): number {
    return this.#loads.size;
  }

  get isIdle(): boolean {
    return this.size > 0 && !this.#isBusy;
  }

  listen(path: string, nginxUser: Account): void {
    if (this.socket.listen(path, nginxUser)) this.#emit({ type: 'RESTART' });
    this.link?.open();
  }

  close(): void {
    this.socket.close();
    this.link?.close();
  }

  /** Emits the present state of its traffic, and each change from then on. */
  watch(emit: (event: TrafficEvent) => void): void {
    this.#emit = emit;
    if (this.size > 0) emit({ type: this.#isBusy ? 'BUSY' : 'IDLE' });
    else if (this.socket.hasDemand) emit({ type: 'DEMAND' });
  }

  add(worker: PoolMember): void {
    this.socket.unwatch();
    this.#loads.set(worker, firstLoad);
    this.changedAt = performance.now();
    this.#judge();
  }

  remove(worker: PoolMember): void {
    if (this.#loads.delete(worker) && this.size === 0) this.socket.watch();
  }

  askToSleep(): void {
    this.#emit({ type: 'CROWDED' });
  }

  total(field: 'running' | 'queued' | 'utilisation'): number {
    return [...this.#loads.values()].reduce((sum, load) => sum + load[field], 0);
  }

  /** A worker's part of a limit. The parts add up to the whole. */
  shareOf(worker: PoolMember, limit: number): number {
    const index = [...this.#loads.keys()].indexOf(worker);
    return index < 0 ? limit : Math.floor((limit + this.size - 1 - index) / this.size);
  }

  noteLoad(worker: PoolMember, load: Load, concurrency: number): void {
    if (!this.#loads.has(worker)) return;
    this.#loads.set(worker, load);
    this.socket.noteServing();
    this.#judge();
    const strain = this.#strain(concurrency);
    if (strain) this.#emit({ type: strain });
  }

  #judge(): void {
    const isBusy = [...this.#loads.values()].some(({ open, hasChildren }) => open > 0 || hasChildren);
    if (isBusy === this.#isBusy) return;
    this.#isBusy = isBusy;
    this.changedAt = performance.now();
    this.#emit({ type: isBusy ? 'BUSY' : 'IDLE' });
  }

  /** Whether another worker would help, or one is to spare. None is asked for while a smaller share would be too few. */
  #strain(concurrency: number): 'SATURATED' | 'SLACK' | undefined {
    const [loads, utilisation, now] = [[...this.#loads.values()], this.total('utilisation'), performance.now()];
    if (utilisation >= slackBelow * (this.size - 1)) this.#allNeededAt = now;
    // The newest goes only when it runs nothing, since its share passes to the others at once.
    // One that stayed on for a background job would be beyond `cgi_workers`.
    const newest = loads.at(-1);
    const isFree = newest && newest.running + newest.queued === 0 && !newest.hasChildren;
    if (now - this.#allNeededAt > slackMs && isFree) return 'SLACK';
    const nextShare = Math.floor(concurrency / (this.size + 1));
    const hasRoom = nextShare > 0 && loads.every(({ running }) => running <= nextShare);
    return hasRoom && utilisation >= saturatedFrom * this.size ? 'SATURATED' : undefined;
  }
}
