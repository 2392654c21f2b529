import type { Tenant } from '../../contracts/tenant.ts';
import { isRoot } from '../../os/processes.ts';
import { defaultLimits } from '../../settings/limits.ts';
import type { Generation } from '../planning/generation.ts';
import { controllerOf, type LimitName, limitNames } from './cgroup-limits.ts';
import type { OwnCgroup } from './find-own-cgroup.ts';

/** Warns whoever set a limit that cannot be enforced: a site's owner, or the administrator once. */
export function addWarnings({ tenants, host, notices }: Generation, { cgroup, whyNone, unit }: OwnCgroup): void {
  const controllers = cgroup?.controllers ?? [];
  const granted = [undefined, ...host.namedSites].map((site) => host.limitsOf(site));
  const isOwners = ({ name: site, settings: { limits } }: Tenant, name: LimitName) =>
    limits[name] !== defaultLimits[name] && limits[name] !== host.limitsOf(site)[name];
  const advice = 'Run jsite on cgroup v2, by the unit that "jsite --print systemd" prints.';

  for (const name of limitNames.filter((each) => !controllers.includes(controllerOf[each]))) {
    const warning = `${name} has no effect, because ${whyNone ?? `jsite's cgroup has no ${controllerOf[name]} controller`}.`;
    if (granted.some((limits) => limits[name] !== defaultLimits[name])) notices.push(`${warning} ${advice}`);
    if (name === 'memory_max' && host.nginx_memory_max) notices.push(`nginx_${warning} ${advice}`);
    for (const tenant of tenants)
      if (isOwners(tenant, name))
        tenant.warnings = [...new Set([...tenant.warnings, `${warning} Ask the administrator.`])];
  }
  if (isRoot && unit?.settings.includes('NotifyAccess=all')) {
    const danger = `${unit.name} has NotifyAccess=all, so any site's program can tell systemd that jsite is stopping.`;
    notices.push(`${danger} Print the unit again with "jsite --print systemd".`);
  }
}
