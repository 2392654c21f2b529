import { mkdirSync, openSync } from 'node:fs';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { filesOf } from '../../contracts/service-role.ts';
import type { ServiceRole, WorkerSettings } from '../../contracts/worker.ts';
import { poll } from '../../os/poll.ts';
import { sendSignal } from '../../os/processes.ts';
import { removeFolder } from '../../storage/service-folder.ts';
import { report } from '../report.ts';
import { logProblem, logStderr } from '../site-log.ts';
import { describeExit, type Program } from '../spawn/program.ts';
import { spawnProgram, withLimits } from '../spawn/spawn-program.ts';
import type { Application } from './application.ts';
import { type DirectWay, type Listener, ownSocket } from './listener.ts';
import { freePort, LoopbackPort } from './loopback-port.ts';
import type { OpenedAsRoot } from './open-as-root.ts';
import { ownService } from './own-service.ts';
import { phpFpm } from './php-fpm.ts';

/** A background worker cannot be asked, so it counts as ready once it has lasted this long. */
const settleMs = 1000;
const lookEveryMs = 2000;

async function listenerFor(role: ServiceRole): Promise<Listener | undefined> {
  if (!('command' in role.runs && role.runs.path)) return undefined;
  return role.runs.listen === 'port' ? new LoopbackPort(role, await freePort()) : ownSocket(filesOf(role).socket);
}

/** A lock belongs to the open file, so this process keeps it when flock(1) has ended. */
const takeLock = (stdin: number) =>
  spawnProgram({ command: ['/usr/bin/flock', '0'], cwd: '/', env: new Map(), stdin, stdout: 'patient' }).exited;

/** One run of a service or of php-fpm, from its start until it fails or is stopped. */
export class ServiceRun {
  /** Set once nginx may reach it without this process. */
  way: DirectWay | undefined;
  readonly #role: ServiceRole;
  readonly #subject: string;
  readonly #fail: (reason: string) => void;
  readonly #lock: number | undefined;
  #listener: Listener | undefined;
  #askToStop: (() => Promise<unknown>) | undefined;
  #isStopping = false;
  #ownConnections = 0;

  constructor(role: ServiceRole, { passed, lock }: OpenedAsRoot, fail: (reason: string) => void) {
    this.#role = role;
    this.#subject = 'command' in role.runs ? 'the service' : 'php-fpm';
    this.#listener = passed;
    this.#lock = lock;
    this.#fail = fail;
  }

  /** The connections that nginx has to it. Reading the kernel's table for that is not cheap. */
  get directConnections(): number {
    return Math.max((this.way?.countConnections() ?? 0) - this.#ownConnections, 0);
  }

  /** Settles once it is ready. */
  async start(settings: WorkerSettings): Promise<void> {
    const role = this.#role;
    mkdirSync(role.folder, { mode: 0o700 });
    process.on('exit', () => removeFolder(role));
    if (this.#lock !== undefined) await takeLock(this.#lock);
    this.#listener ??= await listenerFor(role);
    const application =
      'command' in role.runs
        ? ownService(role.name, role.runs, this.#listener, settings)
        : phpFpm(role.runs, filesOf(role), settings);
    const program = this.#launch(application, settings);
    await (this.#listener ? this.#untilItAnswers(application) : sleep(settleMs));
    this.way = this.#listener?.openDirectly?.();
    void application.watch(program, () => this.reach())?.then(this.#fail);
    setInterval(() => this.way?.hasStoppedListening?.() && this.noteRefusal(), lookEveryMs);
  }

  async reach(): Promise<Socket | undefined> {
    const socket = await this.#listener?.reach();
    if (socket) this.#ownConnections++;
    return socket?.on('close', () => this.#ownConnections--);
  }

  noteRefusal(): void {
    // If it has died, its exit comes first and says more.
    if (this.#listener) setTimeout(() => this.#end('stopped listening'), 500);
  }

  /** For one that has a signal of its own for this. Any other gets SIGTERM when the worker exits. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    await this.#askToStop?.();
  }

  #end(how: string): void {
    if (!this.#isStopping) this.#fail(`${this.#subject} ${how}`);
  }

  #launch({ command, env, stopSignal }: Application, settings: WorkerSettings): Program {
    const passed = this.#listener?.passed;
    const program = spawnProgram({
      command: withLimits(command, settings.limits),
      cwd: settings.home,
      env: new Map(Object.entries({ ...settings.env, ...env })),
      stdin: openSync('/dev/null', 'r'),
      stdout: 'patient',
      listener: passed?.fd,
    });
    passed?.letGo();
    const { pid, stdout, stderr, exited } = program;
    for (const output of [stdout, stderr]) logStderr(this.#role.label, output);
    // Its last words are read first.
    void exited.then((exit) => setTimeout(() => this.#end(describeExit(exit)), 10));
    if (stopSignal) this.#askToStop = async () => sendSignal(pid, stopSignal) && exited;
    return program;
  }

  async #untilItAnswers(application: Application): Promise<void> {
    let told: string | undefined;
    const looking = setInterval(() => {
      const doubt = application.doubt?.();
      if (!doubt || doubt === told) return;
      told = doubt;
      logProblem(`${this.#role.label} is not ready: ${doubt}`);
      report({ type: 'doubt', reason: doubt });
    }, lookEveryMs);
    await poll(async () => {
      const socket = await this.reach();
      return socket !== undefined && application.answers(socket);
    }, Number.POSITIVE_INFINITY).finally(() => clearInterval(looking));
  }
}
