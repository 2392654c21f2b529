import { createHmac } from 'node:crypto';
import { join } from 'node:path';
import { servicePrefix } from '../../machines/effects.ts';
import { type Authority, readIssued } from '../acme/authority.ts';
import { canBePublic } from '../acme/can-be-public.ts';
import { FileProblem } from '../errors/file-problem.ts';
import type { NginxAccount } from '../os/accounts.ts';
import type { Layout } from '../settings/layout.ts';
import { type LimitsOf, parseSiteSettings } from '../settings/settings-files.ts';
import { readCertificate } from './certificate.ts';
import type { HeldLogs } from './held-logs.ts';
import type { LastGood, Parts } from './last-good.ts';
import { openLog } from './open-log.ts';
import { readHomeFile } from './read-home-file.ts';
import { closedFolderOn, type Home } from './scan-homes.ts';
import type { Tenant } from './tenant.ts';

export interface Site {
  tenant: Tenant;
  /** What it is served with: its present files, or for a broken one the last good. */
  parts: Parts;
  lastGood: Parts | undefined;
  /** Paths for nginx. They lead to the supervisor's descriptors, so that nginx never opens an owner's path as root. */
  accessLog: string;
  errorLog: string;
}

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

/** Reports a broken part and steps back: to its last good text, and from there to going without. */
export function fallBack(site: Site, part: keyof Parts, problem: string): void {
  const { tenant, parts, lastGood } = site;
  const wasLastGood = parts[part] !== undefined && JSON.stringify(parts[part]) === JSON.stringify(lastGood?.[part]);
  const usable = wasLastGood ? undefined : lastGood;
  if (!tenant.problems.includes(problem)) tenant.problems.push(problem);
  Object.assign(parts, { [part]: usable?.[part] });
  if (part !== 'pem' && !usable) tenant.health = 'unavailable';
  else if (tenant.health === 'serving' && (part !== 'pem' || parts.pem)) tenant.health = 'stale';
}

/** Turns a FileProblem into its message, and lets any other error pass. */
export function problemIn(work: () => void): string | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    if (error instanceof FileProblem) return error.message;
    throw error;
  }
}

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
