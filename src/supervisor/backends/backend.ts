import { dirname } from 'node:path';
import { type ByPool, isServiceKind, type PoolKind } from '../../../machines/effects.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import type { WorkerSettings } from '../../contracts/worker.ts';
import type { Account } from '../../os/accounts.ts';
import type { Layout } from '../../storage/layout.ts';
import { Pool, type PoolMember } from './pool.ts';
import { UpstreamLink } from './upstream-link.ts';

/** What stands behind nginx for one tenant: its sockets and its workers. */
export class Backend {
  readonly id: string;
  readonly pools: ByPool<Pool> = { cgi: new Pool('cgi'), wsx: new Pool('wsx') };
  /** The group by which nginx reaches the sockets of services. */
  nginxGid = 0;
  /** Those that are starting or finishing too. */
  readonly workers = new Set<PoolMember>();
  /** Whether a site actor has taken it on, which will release it in the end. */
  hasActor = false;
  readonly layout: Layout;
  tenant: Tenant;

  constructor(id: string, tenant: Tenant, layout: Layout) {
    this.id = id;
    this.tenant = tenant;
    this.layout = layout;
  }

  get workerSettings(): WorkerSettings {
    const { home, documentRoot, binFolder, urlPrefix, key, owner, settings } = this.tenant;
    const { limits, locale, wsx } = settings;
    const env = {
      HOME: home,
      USER: owner.name,
      LOGNAME: owner.name,
      PATH: [...new Set([this.layout.bin, '/usr/local/bin', '/usr/bin', '/bin', dirname(process.execPath)])].join(':'),
      LANG: 'C.UTF-8',
      PYTHONUNBUFFERED: '1',
      JSITE_TEXT_SOCKET: this.layout.textSocket,
      ...settings.env,
    };
    return { home, documentRoot, binFolder, urlPrefix, key, limits, locale, wsx, env };
  }

  poolOf(kind: PoolKind): Pool {
    const pool = this.pools[kind];
    if (!pool) throw new Error(`${this.id} has no ${kind}`);
    return pool;
  }

  /** Adds pools for the services that a coming configuration names. */
  prepare({ sockets }: Tenant, nginxUser: Account): void {
    this.nginxGid = nginxUser.gid;
    for (const [kind, path] of Object.entries(sockets)) {
      if (isServiceKind(kind)) this.pools[kind] ??= new Pool(kind, new UpstreamLink(path));
    }
  }

  /** Opens the sockets that a coming configuration names. */
  listen({ sockets }: Tenant, nginxUser: Account): void {
    for (const [kind, path] of Object.entries(sockets) as [PoolKind, string][])
      this.poolOf(kind).listen(path, nginxUser);
  }

  update(tenant: Tenant): void {
    this.tenant = tenant;
    for (const kind of Object.keys(this.pools) as PoolKind[]) {
      if (tenant.sockets[kind]) continue;
      this.pools[kind]?.close();
      delete this.pools[kind];
    }
    this.#configure();
  }

  admit(pool: Pool, worker: PoolMember): void {
    pool.add(worker);
    if (pool === this.pools.cgi) this.#configure();
    worker.send({ type: 'admit' });
  }

  withdraw(pool: Pool, worker: PoolMember): void {
    pool.remove(worker);
    if (pool === this.pools.cgi) this.#configure();
  }

  /** A site's limits hold however many CGI workers it has, so each gets a share of them. */
  #configure(): void {
    const { cgi } = this.pools;
    if (this.workers.size === 0) return;
    const settings = this.workerSettings;
    for (const worker of this.workers) {
      const limits = { ...settings.limits };
      limits.cgi_concurrency = Math.max(1, cgi.shareOf(worker, limits.cgi_concurrency));
      limits.cgi_queue = cgi.shareOf(worker, limits.cgi_queue);
      worker.send({ type: 'configure', settings: { ...settings, limits, hasSiblings: cgi.size > 1 } });
    }
  }

  close(): void {
    for (const pool of Object.values(this.pools)) pool.close();
  }
}
