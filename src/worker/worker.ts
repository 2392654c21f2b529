import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import { CgiHost } from '../cgi/cgi-host.ts';
import { poll } from '../os/poll.ts';
import { ProcessGroup } from '../os/process-group.ts';
import { childrenOf, descendantsOf, sendSignal } from '../os/processes.ts';
import { endAllDescendants } from '../os/strays.ts';
import { WsxHost } from '../wsx/wsx-host.ts';
import { Connections } from './connections.ts';
import type { Host } from './host.ts';
import { type Command, heartbeatMs, type Role, type WorkerSettings } from './protocol.ts';
import { flushReports, report } from './report.ts';

const pulseDelayMs = 100;
const politeWaitMs = 1000;

/** Without the C library orphans are not adopted, and only their process groups tell of them. */
const hasChildren = () => ProcessGroup.live.size > 0 || childrenOf(process.pid).length > 0;

/** One tenant's CGI or WSX service, from its assignment to the end of the process. */
export class Worker {
  readonly #host: Host;
  readonly #connections: Connections;
  #nextPulse: NodeJS.Timeout | undefined;
  #state: 'serving' | 'retiring' | 'draining' | 'exiting' = 'serving';
  #loop = performance.eventLoopUtilization();
  #utilisation = 0;

  constructor({ kind }: Role, settings: WorkerSettings) {
    const changed = () => this.#changed();
    this.#host = new (kind === 'cgi' ? CgiHost : WsxHost)(settings, changed);
    this.#connections = new Connections(this.#host, changed);
    setInterval(() => this.#pulse(), heartbeatMs);
    process.on('SIGCHLD', changed);
  }

  obey(command: Exclude<Command, { type: 'assign' }>, socket: Socket | undefined): void {
    if (command.type === 'connection') this.#connections.accept(socket);
    else if (command.type === 'configure') this.#host.configure(command.settings);
    else if (command.type === 'session') this.#host.order?.(command.id, command.order);
    else if (this.#state !== 'exiting') {
      this.#state = command.spareJobs ? 'retiring' : 'draining';
      this.#connections.drain();
      this.#changed();
    }
  }

  /** Ends every descendant, and then this process. A polite exit lets them clean up first. */
  async exit(polite: boolean): Promise<void> {
    this.#state = 'exiting';
    if (polite && hasChildren()) {
      for (const group of ProcessGroup.live) group.signal('SIGTERM');
      for (const { pid } of descendantsOf(process.pid)) sendSignal(pid, 'SIGTERM');
      await poll(() => !hasChildren(), politeWaitMs);
    }
    for (const group of ProcessGroup.live) group.signal('SIGKILL');
    await endAllDescendants();
    this.#pulse();
    process.exit(0);
  }

  #changed(): void {
    this.#nextPulse ??= setTimeout(() => this.#pulse(), pulseDelayMs);
  }

  #pulse(): void {
    clearTimeout(this.#nextPulse);
    this.#nextPulse = undefined;
    const { received, open } = this.#connections;
    const { running, queued } = this.#host;
    const { idle, active, utilization } = performance.eventLoopUtilization(this.#loop);
    if (idle + active >= 1000)
      [this.#loop, this.#utilisation] = [performance.eventLoopUtilization(), Math.min(Math.max(utilization, 0), 1)];
    report({
      type: 'pulse',
      received,
      open,
      running,
      queued,
      hasChildren: hasChildren(),
      utilisation: this.#utilisation,
    });
    flushReports();
    const mayExit = this.#state === 'draining' || (this.#state === 'retiring' && !hasChildren());
    if (mayExit && open + running === 0) void this.exit(true);
  }
}
