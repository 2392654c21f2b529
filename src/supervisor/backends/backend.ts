import { dirname } from 'node:path';
import { type ByPool, isServiceKind, type PoolKind } from '../../../machines/effects.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import type { WorkerSettings } from '../../contracts/worker.ts';
import type { Account } from '../../os/accounts.ts';
import type { Layout } from '../../storage/layout.ts';
import { Entrance } from './entrance.ts';
import { Gate } from './gate.ts';
import type { WorkerProcess } from './worker-process.ts';

/** What stands behind nginx for one tenant: its sockets and its workers. */
export class Backend {
  readonly id: string;
  readonly gates: ByPool<Gate> = { cgi: new Gate(), wsx: new Gate() };
  readonly entrances = new Map<PoolKind, Entrance>();
  /** The group by which nginx reaches the sockets that services inherit. */
  nginxGid = 0;
  /** Those that are starting or finishing too. */
  readonly workers = new Set<WorkerProcess>();
  /** Whether a site actor has taken it on, which will release it in the end. */
  hasActor = false;
  readonly #layout: Layout;
  #tenant: Tenant;

  constructor(id: string, tenant: Tenant, layout: Layout) {
    this.id = id;
    this.#tenant = tenant;
    this.#layout = layout;
  }

  get tenant(): Tenant {
    return this.#tenant;
  }

  get workerSettings(): WorkerSettings {
    const { home, documentRoot, binFolder, urlPrefix, key, owner, settings } = this.#tenant;
    const { limits, locale, wsx, service } = settings;
    const env = {
      HOME: home,
      USER: owner.name,
      LOGNAME: owner.name,
      PATH: [...new Set([this.#layout.bin, '/usr/local/bin', '/usr/bin', '/bin', dirname(process.execPath)])].join(':'),
      LANG: 'C.UTF-8',
      PYTHONUNBUFFERED: '1',
      JSITE_TEXT_SOCKET: this.#layout.textSocket,
      ...settings.env,
    };
    return { home, documentRoot, binFolder, urlPrefix, key, limits, locale, wsx, service, env };
  }

  gateOf(kind: PoolKind): Gate {
    const gate = this.gates[kind];
    if (!gate) throw new Error(`${this.id} has no ${kind}`);
    return gate;
  }

  /** Adds gates for the services that a coming configuration names. */
  prepare({ sockets }: Tenant, nginxUser: Account): void {
    this.nginxGid = nginxUser.gid;
    for (const [kind, path] of Object.entries(sockets)) {
      if (!isServiceKind(kind) || this.gates[kind]) continue;
      this.gates[kind] = new Gate({ isForService: true });
      this.entrances.set(kind, new Entrance(path));
    }
  }

  /** Opens the sockets that a coming configuration names. */
  async listen({ sockets }: Tenant, nginxUser: Account): Promise<void> {
    for (const [kind, path] of Object.entries(sockets) as [PoolKind, string][]) {
      await this.gateOf(kind).listen(path, nginxUser);
      this.entrances.get(kind)?.open();
    }
  }

  update(tenant: Tenant): void {
    this.#tenant = tenant;
    for (const kind of Object.keys(this.gates) as PoolKind[]) {
      if (tenant.sockets[kind]) continue;
      this.gates[kind]?.close();
      delete this.gates[kind];
      this.entrances.get(kind)?.close();
      this.entrances.delete(kind);
    }
    this.#configure();
  }

  admit(gate: Gate, worker: WorkerProcess): void {
    gate.balancer.add(worker);
    if (gate === this.gates.cgi) this.#configure();
    gate.release();
  }

  withdraw(gate: Gate, worker: WorkerProcess): void {
    gate.balancer.remove(worker);
    if (gate === this.gates.cgi) this.#configure();
  }

  /** A site's limits hold however many CGI workers it has, so each gets a share of them. */
  #configure(): void {
    const { balancer } = this.gates.cgi;
    if (this.workers.size === 0) return;
    const settings = this.workerSettings;
    for (const worker of this.workers) {
      const cgi_concurrency = Math.max(1, balancer.shareOf(worker, settings.limits.cgi_concurrency));
      const limits = {
        ...settings.limits,
        cgi_concurrency,
        cgi_queue: balancer.shareOf(worker, settings.limits.cgi_queue),
      };
      worker.send({ type: 'configure', settings: { ...settings, limits } });
    }
  }

  close(): void {
    for (const gate of Object.values(this.gates)) gate.close();
    for (const entrance of this.entrances.values()) entrance.close();
  }
}
