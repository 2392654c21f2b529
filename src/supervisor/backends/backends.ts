import type { SitePlan } from '../../../machines/effects.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import type { Account } from '../../os/accounts.ts';
import type { Layout } from '../../storage/layout.ts';
import type { Generation } from '../planning/generation.ts';
import { Backend } from './backend.ts';
import { revisionOf, servicePlansOf } from './service-plans.ts';

/** Scanners ask every site for programs, so a worker that can only say 404 does not stay. */
const idleWithoutProgramsMs = 2000;

/** A worker keeps its user for life, so a home that changes hands gets a new backend. */
const identityOf = ({ name, owner, sockets }: Tenant) => `${name}\0${owner.uid}\0${owner.gid}\0${sockets.cgi}`;

function planOf(id: string, tenant: Tenant, phpFpm: string): SitePlan {
  const { name, health, authority, issued, certificateNames, settings } = tenant;
  const { limits } = settings;
  return {
    id,
    name,
    health,
    idleMs: Math.min(limits.idle * 1000, tenant.lacksPrograms ? idleWithoutProgramsMs : Number.POSITIVE_INFINITY),
    graceMs: limits.grace * 1000,
    mostWorkers: limits.cgi_workers,
    services: servicePlansOf(settings, phpFpm),
    certificate: authority ? revisionOf(authority, issued?.digest, certificateNames, settings) : null,
  };
}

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

  /** Those that are still finishing too. */
  get tenants(): Tenant[] {
    return [...this.#all.values()].map(({ tenant }) => tenant);
  }

  of(tenant: Tenant): Backend | undefined {
    return this.#open.get(identityOf(tenant));
  }

  /** Gives each of a coming generation's tenants a backend. */
  prepare({ tenants, nginxUser, installed }: Generation): SitePlan[] {
    return tenants.map((tenant) => {
      const backend = this.of(tenant) ?? this.#add(tenant);
      backend.prepare(tenant, nginxUser);
      return planOf(backend.id, tenant, installed.phpFpm);
    });
  }

  /** Opens the sockets that a generation names, before nginx can ask for them. */
  async listen({ tenants, nginxUser }: Generation): Promise<void> {
    this.#giveSocketsTo(nginxUser);
    for (const tenant of tenants) await this.of(tenant)?.listen(tenant, nginxUser);
  }

  /** Keeps the backends of the generation in force, if there is one, and closes all others. */
  settle(generation: Generation | undefined): void {
    const tenants = generation?.tenants ?? [];
    if (generation) this.#giveSocketsTo(generation.nginxUser);
    const kept = new Map(tenants.map((tenant) => [identityOf(tenant), tenant]));
    for (const [identity, backend] of this.#open) {
      const tenant = kept.get(identity);
      if (tenant) backend.update(tenant);
      else {
        backend.close();
        this.#open.delete(identity);
        if (!backend.hasActor) this.#all.delete(backend.id);
      }
    }
  }

  /** Returns its name, unless a successor has that. */
  forget(id: string): string | undefined {
    const name = this.#all.get(id)?.tenant.name;
    this.#all.delete(id);
    return [...this.#open.values()].some(({ tenant }) => tenant.name === name) ? undefined : name;
  }

  #giveSocketsTo(nginxUser: Account): void {
    if (nginxUser.uid === this.#nginxUid) return;
    this.#nginxUid = nginxUser.uid;
    for (const { pools } of this.#open.values())
      for (const { socket } of Object.values(pools)) socket.giveTo(nginxUser);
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
