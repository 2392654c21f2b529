import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import {
  heartbeatMs,
  type PhpRole,
  type Role,
  serviceFailedCode,
  type WorkerCommand,
  type WorkerSettings,
} from '../contracts/worker.ts';
import { messageOf } from '../errors/failure.ts';
import type { SocketHandle } from '../os/internals.ts';
import { endAllDescendants } from '../os/orphans.ts';
import { poll } from '../os/poll.ts';
import { childrenOf, descendantsOf, sendSignal } from '../os/processes.ts';
import { Acceptor } from './acceptor.ts';
import { CgiHost } from './cgi/cgi-host.ts';
import type { Host, WorkerLink } from './host.ts';
import { reportNow } from './report.ts';
import type { OpenedAsRoot } from './service/open-as-root.ts';
import { ProcessGroup } from './spawn/process-group.ts';

const heartbeatDelayMs = 100;
const hungStartMs = 5000;

/** A worker loads the code of its own kind only. The spare has CGI's at hand, as the commonest. */
export const loadHost = {
  cgi: () => CgiHost,
  wsx: () => (require('./wsx/wsx-host.ts') as typeof import('./wsx/wsx-host.ts')).WsxHost,
  service: () => (require('./service/service-host.ts') as typeof import('./service/service-host.ts')).ServiceHost,
};

/** Without the C library orphans are not adopted, and only their process groups tell of them. */
const hasChildren = () => ProcessGroup.live.size > 0 || childrenOf(process.pid).length > 0;

const hasHungStart = () =>
  [...ProcessGroup.live].some(({ startingSince }) => startingSince && performance.now() - startingSince > hungStartMs);

const signalGroups = (signal: NodeJS.Signals) =>
  Promise.all([...ProcessGroup.live].map((group) => group.signal(signal)));

/** Works for one tenant, from its assignment to the end of the process. */
export class Worker implements WorkerLink {
  settings: WorkerSettings;
  open = 0;
  readonly #kind: Role['kind'];
  readonly #host: Host;
  /** Until it stops accepting. */
  #socket: SocketHandle | undefined;
  #acceptor: Acceptor | undefined;
  #isAlone = false;
  #isKnownIdle = false;
  #nextHeartbeat: NodeJS.Timeout | undefined;
  #state: 'serving' | 'retiring' | 'draining' | 'exiting' = 'serving';
  #loop = performance.eventLoopUtilization();
  #utilisation = 0;

  constructor(
    role: Exclude<Role, PhpRole>,
    settings: WorkerSettings,
    socket: SocketHandle | undefined,
    opened: OpenedAsRoot,
  ) {
    this.settings = settings;
    this.#kind = role.kind;
    this.#socket = socket;
    if (role.kind === 'service') this.#host = new (loadHost.service())(role, this, opened);
    else this.#host = new (loadHost[role.kind]())(this);
    setInterval(() => this.#sendHeartbeat(), heartbeatMs);
    process.on('SIGCHLD', this.changed);
    this.changed();
    Promise.resolve(this.#host.ready).then(
      () => reportNow({ type: 'ready' }),
      (error) => this.fail(`the service could not be started: ${messageOf(error)}`),
    );
  }

  get isAccepting(): boolean {
    return this.#acceptor !== undefined;
  }

  fail(reason: string): void {
    if (this.#state === 'exiting') return;
    process.stderr.write(`${reason}\n`);
    void this.exit(false, serviceFailedCode);
  }

  obey(command: WorkerCommand): void {
    if (command.type === 'admit') this.#startAccepting();
    else if (command.type === 'configure') {
      this.settings = command.settings;
      this.#host.reconfigure?.();
    } else if (command.type === 'session') this.#host.order?.(command.id, command.order);
    else if (this.#state !== 'exiting') {
      this.#state = command.spareJobs ? 'retiring' : 'draining';
      this.stopAccepting();
      this.#host.drain?.();
      this.changed();
    }
  }

  /** The supervisor has gone. What is in hand goes on to its end, WebSockets included, and then this process exits. */
  carryOnAlone(): void {
    this.#isAlone = true;
    this.#host.carryOnAlone?.();
    this.obey({ type: 'drain', spareJobs: this.#kind !== 'service' });
  }

  /** By a signal, which is all that a later supervisor has to reach this worker with. */
  dismiss(): void {
    if (!this.#isAlone) return;
    this.#host.hangUp?.();
    this.obey({ type: 'drain', spareJobs: false });
  }

  /** Ends every descendant, and then this process. A polite exit lets them clean up first. */
  async exit(polite: boolean, code = 0): Promise<void> {
    if (polite && this.#state === 'exiting') return;
    this.#state = 'exiting';
    this.stopAccepting();
    if (polite && hasChildren()) {
      // Once each, since a second SIGTERM tells many a server to drop everything.
      const groups = await Promise.all([...ProcessGroup.live].map(({ id }) => id));
      const others = descendantsOf(process.pid).filter(({ group }) => !groups.includes(group));
      await signalGroups('SIGTERM');
      for (const { pid } of others) sendSignal(pid, 'SIGTERM');
      await poll(() => !hasChildren(), this.#host.politeWaitMs ?? 1000);
    }
    await signalGroups('SIGKILL');
    await endAllDescendants();
    this.#sendHeartbeat();
    process.exit(code);
  }

  #startAccepting(): void {
    if (!this.#socket) return;
    this.#acceptor = new Acceptor(this.#socket, (socket) => this.#accept(socket));
    this.changed();
  }

  stopAccepting(): void {
    (this.#acceptor ?? this.#socket)?.close();
    this.#acceptor = this.#socket = undefined;
  }

  #accept(socket: Socket): void {
    this.open++;
    socket.on('error', () => {});
    socket.on('close', () => {
      this.open--;
      this.changed();
    });
    this.#host.serve(socket);
    // At once, or it would count as idle all through a short request, and might be sent to sleep first.
    if (this.#isKnownIdle) this.#sendHeartbeat();
    this.changed();
  }

  readonly changed = (): void => {
    this.#acceptor?.yieldToSiblings(this.#host.prefersSiblings === true);
    this.#nextHeartbeat ??= setTimeout(() => this.#sendHeartbeat(), heartbeatDelayMs);
  };

  #sendHeartbeat(): void {
    clearTimeout(this.#nextHeartbeat);
    this.#nextHeartbeat = undefined;
    // Such a start holds a copy of every descriptor and cannot be signalled, so the worker lets itself be replaced.
    if (hasHungStart()) return;
    const { running, queued, finished = [] } = this.#host;
    const { idle, active, utilization } = performance.eventLoopUtilization(this.#loop);
    if (idle + active >= 1000) {
      this.#loop = performance.eventLoopUtilization();
      this.#utilisation = Math.min(Math.max(utilization, 0), 1);
    }
    const isParent = hasChildren();
    reportNow({
      type: 'heartbeat',
      open: this.open,
      running,
      queued,
      hasChildren: isParent,
      utilisation: this.#utilisation,
      // As many as fit in a report.
      finished: finished.splice(0, 3000),
    });
    this.#isKnownIdle = this.open === 0 && !isParent;
    const mayExit = this.#state === 'draining' || (this.#state === 'retiring' && !isParent);
    if (mayExit && this.open + running === 0) void this.exit(true);
  }
}
