import { openSync } from 'node:fs';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { listenOf } from '../../contracts/service-role.ts';
import type { ServiceRole, WorkerSettings } from '../../contracts/worker.ts';
import { poll } from '../../os/poll.ts';
import { report } from '../report.ts';
import { logProblem, logStderr } from '../site-log.ts';
import { describeExit } from '../spawn/program.ts';
import { spawnProgram, withLimits } from '../spawn/spawn-program.ts';
import { type DirectWay, ownSocket, type ServiceListener } from './listener.ts';
import { freePort, LoopbackPort } from './loopback-port.ts';
import type { OpenedAsRoot } from './open-as-root.ts';
import { ownService } from './own-service.ts';

type Application = ReturnType<typeof ownService>;

/** A background worker cannot be asked, so it counts as ready once it has lasted this long. */
const settleMs = 1000;
const checkEveryMs = 2000;

async function listenerFor(role: ServiceRole): Promise<ServiceListener | undefined> {
  if (role.ownSocket) return ownSocket(role.ownSocket, role.secretSocket);
  return listenOf(role.runs) === 'port' ? new LoopbackPort(role, await freePort()) : undefined;
}

/** A lock belongs to the open file, so this process keeps it when flock(1) has ended. */
async function takeLock(stdin: number): Promise<void> {
  const flock = spawnProgram({ command: ['/usr/bin/flock', '0'], cwd: '/', env: new Map(), stdin, stdout: 'lazy' });
  const exit = await flock.exited;
  if (exit.failure) throw new Error(`/usr/bin/flock ${describeExit(exit)}`);
}

/** One run of a service, from its start until it fails or is stopped. */
export class ServiceRun {
  /** Set once nginx may reach it without this process. */
  way: DirectWay | undefined;
  readonly #role: ServiceRole;
  readonly #fail: (reason: string) => void;
  readonly #lock: number | undefined;
  #listener: ServiceListener | undefined;
  #ownConnections = 0;
  #recent = { count: 0, until: 0 };

  constructor(role: ServiceRole, { passed, lock }: OpenedAsRoot, fail: (reason: string) => void) {
    this.#role = role;
    this.#listener = passed;
    this.#lock = lock;
    this.#fail = fail;
  }

  /** The connections that nginx has to it. Reading the kernel's table for that is not cheap. */
  get directConnections(): number {
    return Math.max((this.way?.countConnections() ?? 0) - this.#ownConnections, 0);
  }

  /** The same for a flood of askers, and so up to 100 ms old. */
  get recentDirectConnections(): number {
    if (performance.now() > this.#recent.until)
      this.#recent = { count: this.directConnections, until: performance.now() + 100 };
    return this.#recent.count;
  }

  /** Settles once it is ready. */
  async start(settings: WorkerSettings): Promise<void> {
    const role = this.#role;
    if (this.#lock !== undefined) await takeLock(this.#lock);
    this.#listener ??= await listenerFor(role);
    const application = ownService(role.name, role.runs, this.#listener, settings);
    this.#launch(application, settings);
    await (this.#listener ? this.#untilItAnswers(application) : sleep(settleMs));
    this.way = this.#listener?.openDirectly?.();
    if (role.runs.health) void application.watchHealth(() => this.reach(), this.#fail);
    setInterval(() => this.way?.hasStoppedListening?.() && this.noteRefusal(), checkEveryMs);
  }

  async reach(): Promise<Socket | undefined> {
    const socket = await this.#listener?.reach();
    if (socket) this.#ownConnections++;
    return socket?.on('close', () => this.#ownConnections--);
  }

  noteRefusal(): void {
    // If it has died, its exit comes first and says more.
    if (this.#listener) setTimeout(() => this.#fail('the service stopped listening'), 500);
  }

  #launch({ command, env }: Application, settings: WorkerSettings): void {
    const passed = this.#listener?.passed;
    const program = spawnProgram({
      command: withLimits(command, settings.limits),
      cwd: settings.home,
      env: new Map(Object.entries({ ...settings.env, ...env })),
      stdin: openSync('/dev/null', 'r'),
      stdout: 'lazy',
      listener: passed?.fd,
    });
    const { pid, stdout, stderr, exited } = program;
    void pid.then(() => passed?.letGo());
    for (const output of [stdout, stderr]) logStderr(`service ${this.#role.name}`, output);
    // Its last words are read first.
    void exited.then((exit) => setTimeout(() => this.#fail(`the service ${describeExit(exit)}`), 10));
  }

  async #untilItAnswers(application: Application): Promise<void> {
    let told: string | undefined;
    const doubting = setInterval(() => {
      const doubt = application.doubt();
      if (!doubt || doubt === told) return;
      told = doubt;
      logProblem(`service ${this.#role.name} is not ready: ${doubt}`);
      report({ type: 'doubt', reason: doubt });
    }, checkEveryMs);
    await poll(async () => {
      const socket = await this.reach();
      return socket !== undefined && application.answers(socket);
    }, Number.POSITIVE_INFINITY).finally(() => clearInterval(doubting));
  }
}
