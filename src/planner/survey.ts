import { hostname } from 'node:os';
import { join } from 'node:path';
import { type Authority, openAuthority } from '../certificates/authority.ts';
import type { HostFacts } from '../compiler/facts.ts';
import { Names } from '../compiler/names.ts';
import { isAtLeast } from '../compiler/nginx-version.ts';
import { placeholders } from '../compiler/placeholders.ts';
import type { PlanJob } from '../contracts/planner.ts';
import { keyFor } from '../contracts/tenant.ts';
import { Failure } from '../errors/failure.ts';
import { resolveNginxAccount } from '../os/accounts.ts';
import { findPhpFpm } from '../os/find-php-fpm.ts';
import { fingerprintOf } from '../os/folders.ts';
import { type Endpoint, parseAddresses } from '../settings/addresses.ts';
import { readHostSettings } from '../settings/host-settings.ts';
import { layoutOf, localFolder } from '../storage/layout.ts';
import { connectionsFor } from './capacity.ts';
import { checkFolders } from './check-folders.ts';
import { readLastGood } from './homes/last-good.ts';
import { Neighbours } from './homes/neighbours.ts';
import { OpenLogs } from './homes/open-log.ts';
import { readSites } from './homes/read-sites.ts';
import { findNginx } from './nginx-binary.ts';
import { noticeOfLinks, noticeOfOpenSpill, sealSpill } from './open-links.ts';
import type { Steps } from './steps.ts';
import { usableEndpoints } from './usable-endpoints.ts';

export type Survey = Awaited<ReturnType<typeof survey>>;

/** A certificate would take its site offline where every address only redirects. */
function usableAuthority(authority: Authority | undefined, listed: Endpoint[], notices: string[]) {
  if (!authority || listed.some(({ protocol }) => protocol === 'https')) return authority;
  if (listed.some(({ protocol }) => protocol === 'http')) {
    notices.push(`--acme gets certificates, but no address speaks HTTPS. Give addresses such as '*' '[::]'.`);
    return authority;
  }
  notices.push('--acme does nothing, since no address serves a site that has a certificate. Add one, such as *:443.');
  return undefined;
}

/** Reads all that a configuration is made from: the host, and then the homes. */
export async function survey({ options, layout, secret, dryRun, scope }: PlanJob, steps: Steps) {
  // `nginx -v` runs while the homes are read.
  const finding = findNginx(options.nginx);
  finding.catch(() => {});
  const account = await resolveNginxAccount(options.user, options.group);
  const host = readHostSettings(options, scope?.settings);
  const live = layoutOf(options);
  checkFolders(options, live, account);
  const notices = [...host.warnings];
  const listed = parseAddresses(options.addresses);
  const logs = dryRun ? undefined : new OpenLogs(options);
  let phpFpm: string | undefined;
  const reading = {
    layout,
    logDir: options.logDir,
    secret,
    account,
    limitsOf: host.limitsOf,
    linksOf: host.linksOf,
    authority: usableAuthority(openAuthority(options, dryRun), listed, notices),
    lastGood: readLastGood(live.lastGood),
    phpFpm: () => (phpFpm ??= fingerprintOf(findPhpFpm())),
    logs,
    steps,
    neighbours: new Neighbours(scope),
  };
  const homes = await readSites(options, reading, notices);
  const served = [...homes.sites, ...homes.users];
  const tenantNames = new Set(served.map(({ tenant }) => tenant.name));
  if (tenantNames.size === 0)
    notices.push(
      `There is no site in ${options.home}. Make a folder such as ${options.home}/example.com/site, and reload.`,
    );
  if (!host.links) notices.push(...noticeOfLinks(served, options.config));
  if (!sealSpill(layout.spill)) notices.push(...noticeOfOpenSpill(served, layout.spill));
  for (const name of host.namedSites.filter((each) => !tenantNames.has(each))) {
    notices.push(`${options.config} has limits for "${name}", which is no site. Mend the name, or remove them.`);
  }
  return {
    ...homes,
    nginx: await finding,
    phpFpm: phpFpm ?? '',
    account,
    host,
    listed,
    notices,
    logs: logs?.all ?? [],
  };
}

/** Works out the host-wide facts for the compiler: listeners, names and jsite's own sockets. */
export function contextOf(
  { options, layout, number, secret, socketSuffix, dryRun }: PlanJob,
  found: Survey,
): HostFacts {
  const { sites, users, nginx, host, listed, logs, notices } = found;
  const connections = connectionsFor(
    [...sites, ...users].map(({ tenant }) => tenant),
    logs.length,
  );
  const endpoints = usableEndpoints(listed, options.localCa || sites.some(({ parts }) => parts.pem), notices);
  if (endpoints.some(({ protocol }) => protocol === 'https') && !isAtLeast(nginx.version, '1.19.4')) {
    throw new Failure('HTTPS needs nginx 1.19.4 or later. Upgrade nginx, or give jsite only http:// addresses.');
  }
  const socketFor = (purpose: string) => join(layout.nginxSockets, `${purpose}${socketSuffix}.sock`);
  return {
    layout,
    runRoot: options.runRoot,
    folder: placeholders.folder,
    number,
    socket: socketFor('generation'),
    listed,
    endpoints,
    names: new Names(
      sites.flatMap(({ tenant }) => tenant.hostName ?? []),
      hostname(),
    ),
    ofRoot: { upstreams: [], settings: [] },
    connections,
    cluster: host.cluster,
    bodyLimits: host.bodyLimits,
    nginxVersion: nginx.version,
    localAuthority: options.localCa ? localFolder(dryRun ? layout.instance : options.stateDir) : undefined,
    dev: options.dev,
    whom: users.length > 0 ? { socket: socketFor('whom'), key: keyFor(secret, 'whom') } : undefined,
  };
}
