import { existsSync } from 'node:fs';
import type { ProcessEvent, ProcessOrder } from '../../../machines/effects.ts';
import { Failure, messageOf } from '../../errors/failure.ts';
import { isSilent, watchHealth } from '../../ipc/watch-health.ts';
import { canSharePorts } from '../../os/bound-socket.ts';
import { poll } from '../../os/poll.ts';
import { childrenOf, type ProcessInfo, readProcess, sendSignal } from '../../os/processes.ts';
import type { Layout } from '../../storage/layout.ts';
import type { ProcessRecord } from '../../storage/process-record.ts';
import type { Generation } from '../planning/generation.ts';
import { isServed } from './ask-generation.ts';
import { complaintsFromNow } from './complaints.ts';
import { EarlierNginx } from './earlier-nginx.ts';
import { isIdle } from './master-state.ts';
import { killFrozenWorkers, type OldWorkers, stillAccepts } from './nginx-workers.ts';
import { Ports } from './ports.ts';
import { deleted, isDeleted, type Master, pointAt, startMaster } from './start-nginx.ts';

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
  /** The master that serves, and its generation. */
  #master: Master | undefined;
  #generation: Generation | undefined;
  #emit: (event: ProcessEvent) => void = () => {};
  #isStopping = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  launch(generation: Generation, emit: (event: ProcessEvent) => void): (order: ProcessOrder) => void {
    const calledOff = new AbortController();
    [this.#emit, this.#master] = [emit, undefined];
    this.#start(generation, calledOff.signal).then(
      () => emit({ type: 'READY' }),
      (error) => emit({ type: 'EXITED', reason: messageOf(error) }),
    );
    return ({ type }) => {
      calledOff.abort();
      if (type === 'STOP') {
        this.#isStopping = true;
        void this.ports.keepOnly(undefined);
        void this.earlier.retire();
      } else if (this.#isStopping) this.earlier.kill();
      // By the child's handle, which signals nothing once it has exited.
      const wasAlive = this.#master?.child.kill(type === 'STOP' ? 'SIGQUIT' : 'SIGKILL');
      // Its workers too, in case it is stuck in the kernel and the next one starts beside it.
      if (wasAlive && this.#master && type === 'KILL') sendSignal(-this.#master.pid, 'SIGKILL');
    };
  }

  /** Starts a second nginx beside the running one, which it replaces only once it serves. */
  async replace(generation: Generation, signal: AbortSignal): Promise<void> {
    const [before, old] = [this.#generation ?? generation, this.#master];
    try {
      await this.#start(generation, signal);
    } catch (error) {
      if (signal.aborted) throw error;
      pointAt(before, this.#parts.layout);
      await this.ports.keepOnly(before);
      if (old?.isRetired) setImmediate(this.#emit, { type: 'EXITED', reason: 'it made way for one that failed' });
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
    this.#master?.child.kill('SIGHUP');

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

  /** Resolves once a new master serves that generation, and no earlier one accepts. */
  async #start(generation: Generation, signal: AbortSignal): Promise<void> {
    const { layout, record } = this.#parts;
    const makeWay = async () => {
      if (!this.#retireOwn() && !this.earlier.isServing) return false;
      await this.#endEarlier(generation);
      return true;
    };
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
        if (!this.#master) this.#emit({ type: 'SPAWNED', pid });
      },
    });
    this.#retireOwn();
    this.#adopt(master, generation);
    await this.ports.drainBeside(generation);
    if (this.#master === master) await this.#endEarlier(generation);
  }

  /** False if there is none left to retire. */
  #retireOwn(): boolean {
    const master = this.#master;
    if (!master || master.isRetired) return false;
    master.isRetired = true;
    this.earlier.add([readProcess(master.pid) ?? [], childrenOf(master.pid)].flat());
    return true;
  }

  async #endEarlier(generation: Generation): Promise<void> {
    await this.ports.keepOnly(generation);
    for (const workers of await this.earlier.retire()) this.#noteOld(workers, generation);
    this.#recordWorkers();
  }

  #adopt(master: Master, generation: Generation): void {
    const { child, pid } = master;
    const emit = this.#emit;
    [this.#master, this.#generation] = [master, generation];
    emit({ type: 'SPAWNED', pid });
    watchHealth(
      child,
      () => isSilent((this.#generation ?? generation).socket, 'GET / HTTP/1.0\r\n\r\n'),
      (reason) => master.isRetired || emit({ type: 'FAULTY', reason }),
    );
    killFrozenWorkers(child, (pid) => this.#parts.warn(`nginx's worker ${pid} was frozen, and has been killed`));
    void master.exited.then(async (reason) => {
      await poll(() => !this.#isStopping || this.earlier.isGone, Number.POSITIVE_INFINITY);
      // It exits with 0 only on a signal.
      const wasKilled = child.signalCode === 'SIGKILL' || child.exitCode === 0;
      if (!master.isRetired || (this.#isStopping && this.#master === master))
        emit({ type: 'EXITED', reason, wasKilled });
    });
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
    if (this.#master)
      this.#parts.record.add(
        'nginx',
        childrenOf(this.#master.pid).map(({ pid }) => pid),
      );
  }
}
