import { existsSync } from 'node:fs';
import type { ProcessEvent, ProcessOrder } from '../../../machines/effects.ts';
import { Failure, messageOf } from '../../errors/failure.ts';
import { canSharePorts } from '../../os/bound-socket.ts';
import { poll } from '../../os/poll.ts';
import { childrenOf, type ProcessInfo, readProcess } from '../../os/processes.ts';
import type { Layout } from '../../storage/layout.ts';
import type { ProcessRecord } from '../../storage/process-record.ts';
import type { Child } from '../children/child.ts';
import { watchLiveness } from '../children/liveness.ts';
import type { Generation } from '../planning/generation.ts';
import { isServed, isSilent } from './ask-generation.ts';
import { complaintsFromNow } from './complaints.ts';
import { EarlierNginx } from './earlier-nginx.ts';
import { isIdle } from './master-state.ts';
import { killFrozenWorkers, type OldWorkers, stillAccepts } from './nginx-workers.ts';
import { Ports } from './ports.ts';
import { deleted, isDeleted, pointAt, startMaster } from './start-nginx.ts';

interface Parts {
  layout: Layout;
  oldWorkers: OldWorkers;
  record: ProcessRecord;
  warn(message: string): void;
}

/** Starts, reloads, replaces and signals this instance's own nginx, and no other. */
export class NginxMaster {
  readonly earlier = new EarlierNginx();
  readonly ports = new Ports();
  readonly #parts: Parts;
  /** The master that serves, and its generation. One that has made way for a successor is in `earlier`. */
  #master: Child | undefined;
  #generation: Generation | undefined;
  #emit: (event: ProcessEvent) => void = () => {};

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  launch(generation: Generation, emit: (event: ProcessEvent) => void): (order: ProcessOrder) => void {
    const calledOff = new AbortController();
    [this.#emit, this.#master] = [emit, undefined];
    this.#start(generation, calledOff.signal).then(
      async () => {
        const hasPredecessor = this.earlier.isServing;
        if (!hasPredecessor) await this.takeOver(generation);
        emit({ type: 'READY', hasPredecessor });
      },
      (error) => emit({ type: 'EXITED', reason: messageOf(error) }),
    );
    let kill = () => this.#master?.kill();
    return ({ type }) => {
      calledOff.abort();
      if (type === 'STOP') kill = this.#stop();
      else kill();
    };
  }

  /** Lets every nginx finish its connections, and tells when the last has gone. Returns the function that kills them. */
  #stop(): () => void {
    const [master, emit] = [this.#master, this.#emit];
    this.#master = undefined;
    void this.ports.keepOnly(undefined);
    void this.earlier.retire();
    master?.process.kill('SIGQUIT');
    void Promise.all([master?.exited, poll(() => this.earlier.isGone, Number.POSITIVE_INFINITY)]).then(() =>
      emit({ type: 'EXITED', reason: 'it was stopped' }),
    );
    return () => {
      this.earlier.kill();
      master?.kill();
    };
  }

  /** Starts a second nginx beside the running one. The first accepts too, until `takeOver`. */
  async replace(generation: Generation, signal: AbortSignal): Promise<void> {
    const [before, old] = [this.#generation ?? generation, this.#master];
    try {
      await this.#start(generation, signal);
    } catch (error) {
      if (signal.aborted) throw error;
      pointAt(before, this.#parts.layout);
      await this.ports.keepOnly(before);
      if (old !== this.#master) setImmediate(this.#emit, { type: 'EXITED', reason: 'it made way for one that failed' });
      throw error;
    }
  }

  async reload(generation: Generation, signal: AbortSignal): Promise<void> {
    const { layout } = this.#parts;
    const before = this.#generation ?? generation;
    const pid = this.#master?.pid ?? 0;
    const children = childrenOf(pid);
    const oldWorkers = children.filter(stillAccepts);
    const complaintOf = complaintsFromNow(layout.nginxLog);
    pointAt(generation, layout);
    this.#master?.process.kill('SIGHUP');

    const served = () => isServed(generation);
    // A reload does not make a socket again that nginx still has open.
    const isLost = () => isDeleted(generation) || (generation.socket === before.socket && !existsSync(before.socket));
    await poll(async () => isLost() || isIdle(pid) || (await served()), 60_000, signal);
    if (isLost()) throw new Failure(deleted);
    // A master that has refused it starts no worker. One that has not may be done before its workers answer.
    const isRefused = isIdle(pid) && childrenOf(pid).every((now) => children.some((old) => old.pid === now.pid));
    if (isRefused || !(await poll(served, 10_000, signal))) {
      pointAt(before, layout);
      throw new Failure(complaintOf(pid) ?? `nginx did not take up the new configuration. See ${layout.nginxLog}.`);
    }
    this.#generation = generation;
    // The old workers accept for a moment after the new ones have started.
    await poll(() => !oldWorkers.some(stillAccepts), 5000, signal);
    this.#noteOld(oldWorkers, generation);
    this.#recordWorkers();
  }

  /** Resolves once a new master serves that generation. */
  async #start(generation: Generation, signal: AbortSignal): Promise<void> {
    const { layout, record } = this.#parts;
    const makeWay = async () => {
      if (!this.#retireOwn() && !this.earlier.isServing) return false;
      await this.#retireEarlier(generation);
      return true;
    };
    const isFirst = !this.#master;
    const sockets = await this.ports.open(generation, async (isOurs) =>
      this.earlier.isServing || (isOurs && !canSharePorts) ? makeWay() : false,
    );
    signal.throwIfAborted();
    const master = await startMaster(generation, {
      layout,
      sockets,
      signal,
      makeWay,
      onSpawn: (pid) => {
        record.add('nginx', [pid]);
        if (isFirst) this.#emit({ type: 'SPAWNED', pid });
      },
    });
    this.#retireOwn();
    this.#adopt(master, generation);
  }

  /** False if there is none left to retire. */
  #retireOwn(): boolean {
    const pid = this.#master?.pid;
    if (pid === undefined) return false;
    this.#master = undefined;
    this.earlier.add([readProcess(pid) ?? [], childrenOf(pid)].flat());
    return true;
  }

  async takeOver(generation: Generation): Promise<void> {
    const master = this.#master;
    await this.ports.drainBeside(generation);
    // Unless the new one has died meanwhile.
    if (this.#master === master) await this.#retireEarlier(generation);
  }

  async #retireEarlier(generation: Generation): Promise<void> {
    await this.ports.keepOnly(generation);
    for (const workers of await this.earlier.retire()) this.#noteOld(workers, generation);
    this.#recordWorkers();
  }

  #adopt(master: Child, generation: Generation): void {
    const emit = this.#emit;
    const tell = (event: ProcessEvent) => this.#master === master && emit(event);
    [this.#master, this.#generation] = [master, generation];
    tell({ type: 'SPAWNED', pid: master.pid ?? 0 });
    const probe = { isSilent: () => isSilent(this.#generation ?? generation) };
    watchLiveness('nginx', master, (reason) => tell({ type: 'FAULTY', reason }), probe);
    killFrozenWorkers(master.process, (pid) =>
      this.#parts.warn(`nginx's worker ${pid} was frozen, and has been killed`),
    );
    // It exits with 0 only on a signal.
    void master.exited.then(({ reason, code, signal }) =>
      tell({ type: 'EXITED', reason, wasKilled: signal === 'SIGKILL' || code === 0 }),
    );
  }

  #noteOld(workers: ProcessInfo[], { causedBy, host: { old_generations: most } }: Generation): void {
    if (this.#parts.oldWorkers.add({ workers, causedBy }, most)) {
      this.#parts.warn(
        `More than ${most} old generations of nginx (old_generations) held connections, so the oldest was ended.`,
      );
    }
  }

  /** So that a successor finds them even if their master has died. */
  #recordWorkers(): void {
    const pids = childrenOf(this.#master?.pid ?? -1).map(({ pid }) => pid);
    this.#parts.record.add('nginx', pids);
  }
}
