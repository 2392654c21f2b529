import { lstatSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import type { Authority } from '../../certificates/authority.ts';
import { placeholders } from '../../compiler/placeholders.ts';
import { problemIn } from '../../errors/file-problem.ts';
import type { Home } from '../../homes/scan-homes.ts';
import type { NginxAccount } from '../../os/accounts.ts';
import { parseSiteSettings } from '../../settings/site-settings.ts';
import type { Steps } from '../steps.ts';
import { addApplications } from './applications.ts';
import { automaticCertificate } from './automatic-certificate.ts';
import type { Parts } from './last-good.ts';
import type { Neighbours } from './neighbours.ts';
import type { Naming } from './new-site.ts';
import type { OpenLogs } from './open-log.ts';
import { ownCertificate } from './own-certificate.ts';
import { readHomeFile, settingsIn } from './read-home-file.ts';
import { checkNginxEnters, checkPrograms, checkSecrets } from './rights.ts';
import { fallBack, type Site } from './site.ts';

export interface ReadContext extends Naming {
  logDir: string;
  account: NginxAccount;
  authority: Authority | undefined;
  /** Undefined in a test, which opens no log. */
  logs: OpenLogs | undefined;
  steps: Steps;
  neighbours: Neighbours;
}

/** A link gets a step of its own, so that a hang on its target is blamed on the entry and not the whole home. */
function throughEntry<Result>(
  home: Home,
  name: string,
  { steps }: ReadContext,
  work: (entry?: Stats) => Result,
): Result {
  const entry = lstatSync(name, { throwIfNoEntry: false });
  return entry?.isSymbolicLink() ? steps.read(join(home.path, name), () => work(entry)) : work(entry);
}

const readEntry = (home: Home, name: string, reading: ReadContext) =>
  throughEntry(home, name, reading, (entry) => entry && readHomeFile(home, name, entry, reading.logDir));

function readText({ tenant }: Site, home: Home, name: string, reading: ReadContext) {
  const file = readEntry(home, name, reading);
  return file && settingsIn(file, home, name, tenant.warnings);
}

function readPart<Part extends keyof Parts>(site: Site, part: Part, read: () => Parts[Part]): void {
  const problem = problemIn(() => {
    site.parts[part] = read();
  });
  if (problem) fallBack(site, part, problem);
}

function compileSettings(site: Site, reading: ReadContext): void {
  const { tenant, parts, lastGood } = site;
  while (parts.toml !== undefined) {
    const file = join(tenant.home, 'site.toml');
    const { toml } = parts;
    const inputs = [reading.limitsOf(tenant.name), toml === lastGood?.toml] as const;
    const problem = problemIn(() => {
      tenant.settings = reading.steps.compile(file, toml, inputs, () => parseSiteSettings(toml, file, ...inputs));
    });
    if (!problem) break;
    fallBack(site, 'toml', problem);
  }
}

function readCertificate(site: Site, home: Home, reading: ReadContext): string | undefined {
  const files = ['site.crt', 'site.key'].map((name) => readEntry(home, name, reading)?.bytes);
  return files.some(Boolean)
    ? ownCertificate(site, files, reading.steps)
    : automaticCertificate(site.tenant, reading.authority);
}

function openLog({ tenant }: Site, home: Home, name: string, reading: ReadContext): string | undefined {
  let file: string | undefined;
  const problem = problemIn(() => {
    file = throughEntry(home, name, reading, (entry) => reading.logs?.open(home, name, entry));
  });
  if (problem) tenant.problems.push(problem);
  return file;
}

/** Fills a new site in from its home, which must be the working folder. */
export function readSite(site: Site, home: Home, reading: ReadContext): Site {
  const { tenant } = site;
  const kind = tenant.hostName ? 'site' : 'whom';
  const kept = reading.neighbours.partsOf(site);
  readPart(site, 'toml', () => (kept ? kept.toml : readText(site, home, 'site.toml', reading)?.text));
  compileSettings(site, reading);
  if (!kept) checkSecrets(tenant, home);
  if (kind === 'site') {
    readPart(site, 'cfg', () => (kept ? kept.cfg : readText(site, home, 'site.cfg', reading)));
    readPart(site, 'pem', () => {
      if (!kept) return readCertificate(site, home, reading);
      return kept.isAutomatic ? automaticCertificate(tenant, reading.authority) : kept.pem;
    });
    site.accessLogFile = openLog(site, home, 'site.access.log', reading);
    if (site.accessLogFile) site.accessLog = placeholders.accessLog;
  } else tenant.settings = { ...tenant.settings, service: {}, php: undefined };
  tenant.errorLog = openLog(site, home, 'site.error.log', reading);
  addApplications(site, reading, reading.logs?.isPublic(tenant.errorLog));

  checkNginxEnters(tenant, reading.account);
  // A site.bin on a file system that never answers must not take the pages with it.
  const problem = problemIn(() =>
    throughEntry(home, `${kind}.bin`, reading, (bin) => checkPrograms(tenant, home, bin)),
  );
  if (problem) tenant.problems.push(problem);
  reading.neighbours.keepState(site);
  return site;
}
