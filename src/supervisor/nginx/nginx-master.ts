import type { ChildProcess } from 'node:child_process';
import { closeSync, existsSync, openSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import type { ProcessEvent, ProcessOrder } from '../../../machines/effects.ts';
import type { Generation } from '../../contracts/generation.ts';
import type { Layout } from '../../contracts/layout.ts';
import { Failure } from '../../os/failure.ts';
import { onExit } from '../../os/on-exit.ts';
import { poll } from '../../os/poll.ts';
import { childrenOf, sendSignal } from '../../os/processes.ts';
import { isSilent, watchHealth } from '../../os/watch-health.ts';
import { askGeneration } from './ask-generation.ts';
import { checkNewPorts } from './check-new-ports.ts';
import { killFrozenWorkers, type OldWorkers, stillAccepts } from './nginx-workers.ts';
import { watchComplaints } from './watch-complaints.ts';

/** Then the socket on which nginx would confirm it has gone as well, and waiting would only hold the repair up. */
const isDeleted = ({ configFile }: Generation) => !existsSync(configFile);
const deleted = 'the run folder was deleted while nginx was loading its configuration';

/** Starts, reloads and signals this instance's own nginx, and no other. */
export class NginxMaster {
  readonly #layout: Layout;
  readonly #warn: (message: string) => void;
  readonly #old: OldWorkers;
  /** The one that nginx serves. */
  #generation: Generation | undefined;
  #child: ChildProcess | undefined;

  constructor(layout: Layout, old: OldWorkers, warn: (message: string) => void) {
    this.#old = old;
    this.#warn = warn;
    this.#layout = layout;
  }

  launch(generation: Generation, emit: (event: ProcessEvent) => void): (order: ProcessOrder) => void {
    const { nginxSockets, nginxLog } = this.#layout;
    this.#point(generation.configFile);
    // A killed nginx leaves its Unix sockets behind, and the next would find them in use.
    for (const name of readdirSync(nginxSockets)) rmSync(join(nginxSockets, name), { force: true });
    const complaint = watchComplaints(nginxLog);

    // In its own session and with no pipe to the supervisor, it serves on if the supervisor is killed.
    const log = openSync(nginxLog, 'a', 0o640);
    const [binary, ...words] = generation.command;
    const child = execa(binary, [...words, '-g', 'daemon off;'], {
      cwd: '/',
      env: process.env.TZ ? { TZ: process.env.TZ } : {},
      extendEnv: false,
      detached: true,
      stdio: ['ignore', 'ignore', log as 2],
      reject: false,
    });
    closeSync(log);
    this.#child = child;
    this.#generation = generation;

    let state: 'starting' | 'serving' | 'exited' = 'starting';
    const killGroup = () => child.pid !== undefined && sendSignal(-child.pid, 'SIGKILL');
    // Workers outlive a killed master, and go on holding the ports.
    child.once('exit', killGroup);
    onExit(child, (reason) => {
      const failedStart = state === 'starting';
      state = 'exited';
      emit({
        type: 'EXITED',
        reason: failedStart ? (complaint() ?? `nginx did not start: ${reason}. See ${nginxLog}.`) : reason,
        // It exits with 0 only on a signal.
        wasKilled: !failedStart && (child.signalCode === 'SIGKILL' || child.exitCode === 0),
      });
    });
    if (child.pid !== undefined) emit({ type: 'SPAWNED', pid: child.pid });

    void poll(async () => {
      const reason = state === 'starting' && (isDeleted(generation) ? deleted : complaint());
      const answers = !reason && (await askGeneration(generation.socket)) === generation.number;
      if (state !== 'starting') return true;
      if (reason) emit({ type: 'FAULTY', reason });
      if (answers) {
        state = 'serving';
        emit({ type: 'READY' });
        watchHealth(
          child,
          () => isSilent((this.#generation ?? generation).socket, 'GET / HTTP/1.0\r\n\r\n'),
          (reason) => emit({ type: 'FAULTY', reason }),
        );
        killFrozenWorkers(child, (pid) => this.#warn(`nginx's worker ${pid} was frozen, and has been killed`));
      }
      return Boolean(reason) || answers;
    }, Number.POSITIVE_INFINITY);

    // By the child's handle, which signals nothing once it has exited.
    return ({ type }) => child.kill(type === 'STOP' ? 'SIGQUIT' : 'SIGKILL');
  }

  async reload(generation: Generation, signal: AbortSignal): Promise<void> {
    const { nginxLog } = this.#layout;
    const before = this.#generation ?? generation;
    await checkNewPorts(before, generation);
    signal.throwIfAborted();
    const oldWorkers = childrenOf(this.#child?.pid ?? 0).filter(stillAccepts);
    const complaint = watchComplaints(nginxLog);
    this.#point(generation.configFile);
    this.#child?.kill('SIGHUP');

    const served = async () => (await askGeneration(generation.socket)) === generation.number;
    await poll(async () => isDeleted(generation) || complaint() !== undefined || (await served()), 60_000, signal);
    if (isDeleted(generation)) throw new Failure(deleted);
    // nginx tries a busy port again for 2.5 s, and may yet get it.
    if (!(await poll(served, 3000, signal))) {
      this.#point(before.configFile);
      throw new Failure(complaint() ?? `nginx did not take up the new configuration. See ${nginxLog}.`);
    }
    this.#generation = generation;
    // The old workers accept for a moment after the new ones have started.
    await poll(() => !oldWorkers.some(stillAccepts), 5000, signal);
    const most = generation.host.old_generations;
    if (this.#old.add({ workers: oldWorkers, causedBy: generation.causedBy }, most)) {
      this.#warn(
        `More than ${most} old generations of nginx (old_generations) held connections, so the oldest was ended.`,
      );
    }
  }

  #point(configFile: string): void {
    const passing = `${this.#layout.nginxConfig}.new`;
    rmSync(passing, { force: true });
    symlinkSync(configFile, passing);
    renameSync(passing, this.#layout.nginxConfig);
  }
}
