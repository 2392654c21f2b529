import type { SitePlan } from '../../machines/effects.ts';
import type { Generation } from '../nginx/generation.ts';
import type { Layout } from '../settings/layout.ts';
import type { Tenant } from '../sites/tenant.ts';
import { Backend } from './backend.ts';

/** A worker keeps its user for life, so a home that changes hands gets a new backend. */
const identityOf = ({ name, owner, sockets }: Tenant) => `${name}\0${owner.uid}\0${owner.gid}\0${sockets.cgi}`;

/** Every tenant's backend, changed in two steps so that a failed reload changes nothing. */
export class Backends {
  readonly #layout: Layout;
  /** By id, until the site's actor has ended. */
  readonly #all = new Map<string, Backend>();
  /** By identity: those that nginx's present or coming configuration names. */
  readonly #open = new Map<string, Backend>();
  #nginxUid: number | undefined;

  constructor(layout: Layout) {
    this.#layout = layout;
  }

  get(id: string): Backend | undefined {
    return this.#all.get(id);
  }

  of(tenant: Tenant): Backend | undefined {
    return this.#open.get(identityOf(tenant));
  }

  /** Opens the sockets that a generation names, before nginx can ask for them. */
  async prepare({ tenants, nginxUser }: Generation): Promise<SitePlan[]> {
    const userChanged = nginxUser.uid !== this.#nginxUid;
    this.#nginxUid = nginxUser.uid;
    const plans: SitePlan[] = [];
    for (const tenant of tenants) {
      const { id, gates } = this.of(tenant) ?? this.#add(tenant);
      await gates.cgi.listen(tenant.sockets.cgi, nginxUser, userChanged);
      await gates.wsx.listen(tenant.sockets.wsx, nginxUser, userChanged);
      const { idle, grace, cgi_workers } = tenant.settings.limits;
      plans.push({ id, health: tenant.health, idleMs: idle * 1000, graceMs: grace * 1000, mostWorkers: cgi_workers });
    }
    return plans;
  }

  /** Keeps the backends of these tenants and closes all others. */
  settle(tenants: Tenant[]): void {
    const kept = new Map(tenants.map((tenant) => [identityOf(tenant), tenant]));
    for (const [identity, backend] of this.#open) {
      const tenant = kept.get(identity);
      if (tenant) backend.update(tenant);
      else {
        backend.close();
        this.#open.delete(identity);
      }
    }
  }

  forget(id: string): void {
    this.#all.delete(id);
  }

  #add(tenant: Tenant): Backend {
    let id = tenant.name;
    for (let serial = 2; this.#all.has(id); serial++) id = `${tenant.name}~${serial}`;
    const backend = new Backend(id, tenant, this.#layout);
    this.#all.set(id, backend);
    this.#open.set(identityOf(tenant), backend);
    return backend;
  }
}
