import type { Socket } from 'node:net';
import { replacedLimitMs } from '../../../machines/effects.ts';
import { isDirect } from '../../contracts/service-role.ts';
import type { ServiceRole, WorkerSettings } from '../../contracts/worker.ts';
import { messageOf } from '../../errors/failure.ts';
import { poll } from '../../os/poll.ts';
import type { Employer, Host } from '../host.ts';
import { flushReports, report } from '../report.ts';
import { isKey } from '../request-bytes.ts';
import { logProblem } from '../site-log.ts';
import { untilDiverted, untilDrained } from './direct-traffic.ts';
import type { OpenedAsRoot } from './open-as-root.ts';
import { readStart, relay, turnAway } from './relay.ts';
import { ServiceRun } from './service-run.ts';

/**
 * Tends one run of a service or of PHP for the worker's whole life, and relays the connections that come through the
 * gate. Where nginx has a direct way, those are only the ones that waited for the run to be ready.
 */
export class ServiceHost implements Host {
  readonly ready: Promise<void>;
  readonly queued = 0;
  readonly #role: ServiceRole;
  readonly #employer: Employer;
  readonly #run: ServiceRun;
  readonly #webSockets = new Set<Socket>();
  #settings: WorkerSettings;
  #open = 0;
  #directWay: 'open' | 'draining' | 'drained' = 'open';

  constructor(role: ServiceRole, settings: WorkerSettings, employer: Employer, opened: OpenedAsRoot) {
    this.#role = role;
    this.#settings = settings;
    this.#employer = employer;
    this.#run = new ServiceRun(role, opened, (reason) => void this.#fail(reason));
    this.ready = new Promise((ready) => {
      this.#run.start(settings).then(
        () => {
          const address = this.#run.way?.address;
          if (address) report({ type: 'holdsPort', address });
          ready();
        },
        (error) => employer.fail(`the service could not be started: ${messageOf(error)}`),
      );
    });
  }

  /** What nginx has sent to it directly. That is counted only where it decides something: before sleep, and in a drain. */
  get running(): number {
    if (this.#directWay !== 'open') return this.#directWay === 'draining' ? 1 : 0;
    const { runs } = this.#role;
    // PHP may fall asleep over a script that is sure to end within the drain.
    const decides = 'command' in runs ? runs.idle : this.#settings.limits.cgi_timeout * 1000 > replacedLimitMs;
    return decides ? this.#run.directConnections : 0;
  }

  get endless(): number {
    return this.#webSockets.size;
  }

  get politeWaitMs(): number {
    return this.#settings.limits.grace * 1000;
  }

  configure(settings: WorkerSettings): void {
    this.#settings = settings;
  }

  serve(socket: Socket): void {
    const most = this.#settings.limits.service_connections;
    this.#open++;
    socket.on('close', () => {
      this.#open--;
      this.#webSockets.delete(socket);
    });
    if (this.#open <= most) {
      this.#relay(socket).catch((error) => this.#fail(messageOf(error)));
      return;
    }
    logProblem(`${this.#role.label} has used up service_connections (${most}) (answered 503)`);
    turnAway(socket, 503);
  }

  hangUp(): void {
    for (const socket of this.#webSockets) socket.destroy();
  }

  async drain(): Promise<void> {
    const { way } = this.#run;
    if (!way || this.#directWay !== 'open') return;
    this.#directWay = 'draining';
    await untilDrained(this.#role.entrance, way);
    await this.#run.stop();
    this.#directWay = 'drained';
    this.#employer.changed();
  }

  async #relay(client: Socket): Promise<void> {
    const { start, key } = 'command' in this.#role.runs ? await readStart(client) : { start: '', key: undefined };
    if (!(await this.#mayEnter(key))) return turnAway(client, 403);
    const service = await this.#run.reach();
    if (!service) {
      client.destroy();
      return this.#run.noteRefusal();
    }
    relay(client, service, start, () => {
      if (!client.destroyed) this.#webSockets.add(client);
      this.#employer.changed();
    });
  }

  /** After a change of `listen`, nginx stops sending the key a moment before this worker hears of that. */
  async #mayEnter(key: string | undefined): Promise<boolean> {
    const { runs, name } = this.#role;
    if (!('command' in runs) || isDirect(runs)) return true;
    if (key !== undefined) return isKey(key, this.#settings.key);
    return poll(() => isDirect(this.#settings.service[name] ?? {}), 1000);
  }

  /** This process holds the service's port, so it must not end while nginx may still connect to that. */
  async #fail(reason: string): Promise<void> {
    const { way } = this.#run;
    if (way?.address) {
      report({ type: 'failing' });
      flushReports();
      await untilDiverted(this.#role.entrance, way);
    }
    this.#employer.fail(reason);
  }
}
