import type { Socket } from 'node:net';
import type { ServiceRole } from '../../contracts/worker.ts';
import { messageOf } from '../../errors/failure.ts';
import type { Host, WorkerLink } from '../host.ts';
import { HttpError } from '../http-error.ts';
import { report, reportNow } from '../report.ts';
import { rawAnswerTo } from '../speak-http.ts';
import { untilDiverted, untilDrained } from './direct-traffic.ts';
import type { OpenedAsRoot } from './open-as-root.ts';
import { relay } from './relay.ts';
import { ServiceRun } from './service-run.ts';

/**
 * Tends one run of a service for the worker's whole life, and relays the connections that come to the activation socket.
 * Where nginx has a direct way, those are only the ones that waited for the run to be ready.
 */
export class ServiceHost implements Host {
  readonly ready: Promise<void>;
  readonly queued = 0;
  readonly #role: ServiceRole;
  readonly #worker: WorkerLink;
  readonly #run: ServiceRun;
  #directWay: 'open' | 'draining' | 'drained' = 'open';

  constructor(role: ServiceRole, worker: WorkerLink, opened: OpenedAsRoot) {
    this.#role = role;
    this.#worker = worker;
    this.#run = new ServiceRun(role, opened, (reason) => this.#directWay === 'drained' || void this.#fail(reason));
    this.ready = this.#run.start(worker.settings).then(() => {
      const address = this.#run.way?.address;
      if (address) report({ type: 'holdsPort', address });
    });
  }

  /** What nginx has sent to it directly. That is counted only where it decides something: before sleep, and in a drain. */
  get running(): number {
    if (this.#directWay !== 'open') return this.#directWay === 'draining' ? 1 : 0;
    return this.#role.runs.idle ? this.#run.directConnections : 0;
  }

  get politeWaitMs(): number {
    return this.#worker.settings.limits.grace * 1000;
  }

  serve(socket: Socket): void {
    const most = this.#worker.settings.limits.service_connections;
    // nginx sends here what is beyond the limit of a `$SOCKET` service.
    if (this.#worker.open + (this.#role.ownSocket ? this.#run.recentDirectConnections : 0) <= most) {
      this.#relay(socket).catch((error) => this.#fail(messageOf(error)));
      return;
    }
    const reason = `service ${this.#role.name} has used up service_connections (${most})`;
    socket.resume().end(rawAnswerTo(new HttpError(503, reason), 'text/html'));
  }

  async drain(): Promise<void> {
    const { way } = this.#run;
    if (!way || this.#directWay !== 'open') return;
    this.#directWay = 'draining';
    await untilDrained(this.#role.upstreamLink, way);
    this.#directWay = 'drained';
    this.#worker.changed();
  }

  async #relay(client: Socket): Promise<void> {
    const service = await this.#run.reach();
    if (service) return relay(client, service);
    client.destroy();
    this.#run.noteRefusal();
  }

  /** This process holds the service's port, so it must not end while nginx may still connect to that. */
  async #fail(reason: string): Promise<void> {
    const { way } = this.#run;
    this.#worker.stopAccepting();
    if (way?.address) {
      reportNow({ type: 'failing' });
      await untilDiverted(this.#role.upstreamLink, way);
    }
    this.#worker.fail(reason);
  }
}
