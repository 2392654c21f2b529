import { createHmac } from 'node:crypto';
import { join } from 'node:path';
import { servicePrefix } from '../../../machines/effects.ts';
import { type Authority, readIssued } from '../../contracts/authority.ts';
import { canBePublic } from '../../contracts/can-be-public.ts';
import type { Layout } from '../../contracts/layout.ts';
import type { LimitsOf } from '../../contracts/settings/host-settings.ts';
import { parseSiteSettings } from '../../contracts/settings/site-settings.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import type { NginxAccount } from '../../os/accounts.ts';
import { problemIn } from '../../os/file-problem.ts';
import { closedFolderOn } from '../../os/folders.ts';
import { readCertificate } from './certificate.ts';
import type { HeldLogs } from './held-logs.ts';
import type { LastGood, Parts } from './last-good.ts';
import { openLog } from './open-log.ts';
import { readHomeFile } from './read-home-file.ts';
import type { Home } from './scan-homes.ts';
import { fallBack, type Site } from './site.ts';

export interface Reading {
  layout: Layout;
  logDir: string;
  secret: string;
  account: NginxAccount;
  limitsOf: LimitsOf;
  authority: Authority | undefined;
  lastGood: Map<string, LastGood>;
  /** Takes the descriptors of the logs. Undefined in a test, which opens none. */
  logs: HeldLogs | undefined;
}

export const keyFor = (secret: string, name: string) => createHmac('sha256', secret).update(name).digest('hex');

/** Puts a site with no certificate of its own under the authority, and gives what that has issued for it. */
function automaticCertificate(tenant: Tenant, authority: Authority | undefined): string | undefined {
  const { hostName = '', settings } = tenant;
  if (!authority || !settings.acme || !canBePublic(hostName, authority.directory)) return undefined;
  const issued = readIssued(authority, hostName);
  Object.assign(tenant, { authority, renewAt: issued?.renewAt });
  return issued?.pem;
}

export function readSite(home: Home, kind: 'site' | 'whom', reading: Reading): Site {
  const { layout, logDir, logs } = reading;
  const name = kind === 'site' ? home.name : `=${home.name}`;
  const identity = `${name} ${home.owner.uid} ${home.owner.gid}`;
  const socketOf = (purpose: string) =>
    join(layout.sockets, keyFor(reading.secret, `${purpose} ${identity}`).slice(0, 16));
  const socket = socketOf('socket');
  const remembered = reading.lastGood.get(name);
  const lastGood = remembered?.uid === home.owner.uid ? remembered : undefined;
  const settingsFrom = (toml = '') =>
    parseSiteSettings(toml, join(home.path, 'site.toml'), reading.limitsOf(name), toml === lastGood?.toml);
  const tenant: Tenant = {
    name,
    health: 'serving',
    problems: [],
    warnings: [],
    urls: [],
    owner: home.owner,
    home: home.path,
    documentRoot: join(home.path, kind),
    binFolder: join(home.path, `${kind}.bin`),
    urlPrefix: kind === 'site' ? '' : `/${name}`,
    settings: settingsFrom(),
    key: keyFor(reading.secret, `key ${identity}`),
    sockets: { cgi: `${socket}.cgi`, wsx: `${socket}.wsx` },
    hostName: kind === 'site' ? home.hostName : undefined,
  };
  const site: Site = { tenant, parts: {}, lastGood, accessLog: 'off', errorLog: '/dev/null' };

  function read<Part extends keyof Parts>(part: Part, readIt: () => Parts[Part]): void {
    const problem = problemIn(() => {
      site.parts[part] = readIt();
    });
    if (problem) fallBack(site, part, problem);
  }
  read('toml', () => readHomeFile(home, 'site.toml', logDir)?.text);
  while (site.parts.toml !== undefined) {
    const problem = problemIn(() => {
      tenant.settings = settingsFrom(site.parts.toml);
    });
    if (!problem) break;
    fallBack(site, 'toml', problem);
  }
  if (kind === 'site') {
    read('cfg', () => readHomeFile(home, 'site.cfg', logDir));
    read('pem', () => readCertificate(home, logDir) ?? automaticCertificate(tenant, reading.authority));
  } else tenant.settings = { ...tenant.settings, service: {} };
  for (const service of Object.keys(tenant.settings.service)) {
    tenant.sockets[`${servicePrefix}${service}`] = `${socketOf(`service ${service}`)}.app`;
  }

  for (const log of kind === 'site' ? (['access', 'error'] as const) : (['error'] as const)) {
    const problem = problemIn(() => {
      const opened = logs && openLog(home, `site.${log}.log`, logDir);
      if (!logs || opened === undefined) return;
      const fd = logs.add(opened);
      site[`${log}Log`] = `/proc/${process.pid}/fd/${fd}`;
      if (log === 'error') tenant.errorLog = fd;
    });
    if (problem) tenant.problems.push(problem);
  }

  const closed = closedFolderOn(tenant.documentRoot, reading.account);
  if (closed)
    tenant.problems.push(`nginx cannot enter ${closed}, so it cannot serve the files. Run: chmod o+x ${closed}`);
  return site;
}
