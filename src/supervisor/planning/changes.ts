import type { Change } from '../../contracts/control.ts';
import type { Tenant } from '../../contracts/tenant.ts';

const aspects = Object.entries<(tenant: Tenant) => unknown>({
  'site.toml': ({ digests }) => digests?.toml,
  'site.cfg': ({ digests }) => digests?.cfg,
  certificate: ({ digests }) => digests?.pem,
  limits: ({ settings }) => settings.limits,
  owner: ({ holder }) => holder,
  URLs: ({ urls }) => urls,
});

const isSame = (a: unknown, b: unknown) => a === b || JSON.stringify(a) === JSON.stringify(b);

/** What a reload did to the sites. A broken file changes nothing, since the last good one stays in force. */
export function changesBetween(before: Tenant[], after: Tenant[]): Change[] {
  const left = new Map(before.map((tenant) => [tenant.name, tenant]));
  const changes = after.flatMap((tenant): Change[] => {
    const old = left.get(tenant.name);
    left.delete(tenant.name);
    if (!old) return [{ name: tenant.name, what: 'added' }];
    const changed = aspects.filter(([, read]) => !isSame(read(old), read(tenant))).map(([name]) => name);
    return changed.length > 0 ? [{ name: tenant.name, what: `changed (${changed.join(', ')})` }] : [];
  });
  return [...changes, ...[...left.keys()].map((name) => ({ name, what: 'removed' }))];
}
