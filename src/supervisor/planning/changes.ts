import type { Change } from '../../contracts/control.ts';
import type { Tenant } from '../../contracts/tenant.ts';

const aspects: Record<string, (tenant: Tenant) => unknown> = {
  'site.toml': ({ digests }) => digests?.toml,
  'site.cfg': ({ digests }) => digests?.cfg,
  certificate: ({ digests }) => digests?.pem,
  limits: ({ settings }) => settings.limits,
  owner: ({ holder }) => holder,
  URLs: ({ urls }) => urls,
};

/** What a reload did to the sites. A broken file changes nothing, since the last good one stays in force. */
export function changesBetween(before: Tenant[], after: Tenant[]): Change[] {
  const left = new Map(before.map((tenant) => [tenant.name, tenant]));
  const changes = after.flatMap((tenant): Change[] => {
    const old = left.get(tenant.name);
    left.delete(tenant.name);
    if (!old) return [{ name: tenant.name, what: 'added' }];
    const changed = Object.entries(aspects).flatMap(([aspect, read]) =>
      JSON.stringify(read(old)) === JSON.stringify(read(tenant)) ? [] : aspect,
    );
    return changed.length > 0 ? [{ name: tenant.name, what: `changed (${changed.join(', ')})` }] : [];
  });
  return [...changes, ...[...left.keys()].map((name) => ({ name, what: 'removed' }))];
}
