import { covers } from '../../contracts/owners.ts';
import type { OwnerScope } from '../../contracts/planner.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { digestOf } from '../steps.ts';
import type { Parts } from './last-good.ts';
import type { Site } from './site.ts';

export const digestsOf = ({ toml, cfg, pem }: Parts): Tenant['digests'] => ({
  toml: toml === undefined ? '' : digestOf(toml),
  cfg: cfg ? digestOf(cfg.text, cfg.trusted) : '',
  pem: pem ? digestOf(pem) : '',
});

/** In an owner's reload: the other owners' sites, which must stay as they are. */
export class Neighbours {
  readonly #scope: OwnerScope | undefined;
  readonly #inForce: Map<string, Tenant>;

  constructor(scope?: OwnerScope) {
    this.#scope = scope;
    this.#inForce = new Map(scope?.inForce.map((tenant) => [tenant.name, tenant]));
  }

  /** Its folder may be gone for the moment, in the middle of a deployment. */
  stays(name: string): boolean {
    const old = this.#inForce.get(name);
    return old !== undefined && this.#includes(old);
  }

  /** A new site waits for its own owner, or for the administrator. */
  isLeftOut({ tenant }: Site): boolean {
    return this.#includes(tenant) && !this.#inForce.has(tenant.name);
  }

  /** The texts that a neighbour is served with. They are its last good ones, unless those could not be stored. */
  partsOf({ tenant, lastGood }: Site): (Parts & { isAutomatic: boolean }) | undefined {
    const old = this.#oldOf(tenant);
    if (!old || !lastGood || JSON.stringify(digestsOf(lastGood)) !== JSON.stringify(old.digests)) return undefined;
    return { ...lastGood, isAutomatic: old.authority !== undefined };
  }

  /** Its files were not read again, so their problems still hold. */
  keepState({ tenant }: Site): void {
    const old = this.#oldOf(tenant);
    if (!old) return;
    tenant.problems = [...new Set([...old.problems, ...tenant.problems])];
    tenant.warnings = [...new Set([...old.warnings, ...tenant.warnings])];
    if (tenant.health !== 'unavailable' && old.health !== 'serving') tenant.health = old.health;
  }

  #includes(tenant: Tenant): boolean {
    return this.#scope !== undefined && !covers(this.#scope.claim, tenant);
  }

  /** A home that root has given to somebody else is a new one. */
  #oldOf(tenant: Tenant): Tenant | undefined {
    const old = this.#inForce.get(tenant.name);
    return this.#includes(tenant) && old?.holder.uid === tenant.holder.uid ? old : undefined;
  }
}
