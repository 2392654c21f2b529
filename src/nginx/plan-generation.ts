import { X509Certificate } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { openAuthority } from '../acme/authority.ts';
import { Failure } from '../errors/failure.ts';
import { type NginxAccount, resolveNginxAccount } from '../os/accounts.ts';
import { type Layout, layoutOf } from '../settings/layout.ts';
import type { Options } from '../settings/options.ts';
import { readHostSettings } from '../settings/settings-files.ts';
import { appendToErrorLog } from '../sites/error-log.ts';
import { HeldLogs } from '../sites/held-logs.ts';
import { readLastGood, writeLastGood } from '../sites/last-good.ts';
import { Names } from '../sites/names.ts';
import { keyFor, type Reading, readSite, type Site } from '../sites/read-site.ts';
import { closedFolderOn, scanHomes } from '../sites/scan-homes.ts';
import { parseAddresses } from './addresses.ts';
import { connectionsFor } from './capacity.ts';
import type { Generation } from './generation.ts';
import { findNginx } from './nginx-binary.ts';
import { prepareFolders } from './prepare-folders.ts';
import { explainComplaint } from './process/watch-complaints.ts';
import { writeAcceptedConfig } from './quarantine.ts';
import { backendUpstream, upstreamsOf } from './render/backend-proxy.ts';
import { endpointsOf } from './render/surroundings.ts';
import { wholeConfig } from './render/whole-config.ts';
import { whomServer } from './render/whom-server.ts';
import { urlsOf, usableEndpoints } from './usable-endpoints.ts';

interface Request {
  options: Options;
  number: number;
  /** Sites' keys and socket names derive from it, and so stay the same across reloads. */
  secret: string;
  /** nginx keeps its Unix listeners across a reload even when their files are gone, so then they need new names. */
  socketSuffix?: string;
  /** Works in a temporary folder, and opens no log. */
  dryRun: boolean;
}

/** A Unix socket's path may have 107 bytes, of which jsite's own names take 29. */
const longestRunFolder = 78;

function checkFolders({ home, runRoot, runFolder, stateDir }: Options, layout: Layout, account: NginxAccount): void {
  if (Buffer.byteLength(runFolder) > longestRunFolder || /[$:]/.test(runFolder)) {
    throw new Failure(
      `${runFolder} cannot hold nginx's sockets. Name a run folder of at most ${longestRunFolder} bytes, without "$" or ":".`,
    );
  }
  if (home.includes('$'))
    throw new Failure(`nginx would read the "$" in ${home} as a variable. Name another folder with --home.`);
  const closed =
    closedFolderOn(runFolder, account) ?? closedFolderOn(layout.instance, account) ?? closedFolderOn(stateDir, account);
  const other = closed === runRoot ? ', or give --tmpfs a mode such as 711' : '';
  if (closed)
    throw new Failure(`nginx's user ${account.user} cannot enter ${closed}. Run: chmod o+x ${closed}${other}`);
}

async function readSites(homeFolder: string, reading: Reading, notices: string[]) {
  const [sites, users]: [Site[], Site[]] = [[], []];
  await scanHomes(homeFolder, notices, (home) => {
    if (home.hostName) sites.push(readSite(home, 'site', reading));
    if (home.hasWhom) users.push(readSite(home, 'whom', reading));
  });
  return { sites, users };
}

function rememberAndReport(sites: Site[], lastGoodFile: string): void {
  for (const { tenant } of sites) {
    if (tenant.errorLog !== undefined && tenant.problems.length > 0) appendToErrorLog(tenant.errorLog, tenant.problems);
  }
  const good = sites.flatMap(({ tenant: { name, owner, health }, parts, lastGood }) => {
    const kept = health === 'unavailable' ? lastGood : parts;
    return kept ? { ...kept, name, uid: owner.uid } : [];
  });
  writeLastGood(lastGoodFile, good);
}

/** Reads the homes and writes a configuration that nginx accepts. Throws only for what is no single site's fault. */
export async function planGeneration({
  options,
  number,
  secret,
  socketSuffix = '',
  dryRun,
}: Request): Promise<Generation> {
  const [nginx, account] = await Promise.all([
    findNginx(options.nginx),
    resolveNginxAccount(options.user, options.group),
  ]);
  const host = readHostSettings(options.config);
  const live = layoutOf(options);
  checkFolders(options, live, account);
  const lastGood = readLastGood(live.lastGood);

  const scratch = dryRun ? mkdtempSync(join(tmpdir(), 'jsite-')) : undefined;
  const layout = scratch ? layoutOf({ runFolder: scratch, stateDir: scratch, logDir: scratch }) : live;
  const folder = join(layout.generations, String(number));
  const logs = new HeldLogs();
  const dispose = () => {
    logs.release();
    rmSync(scratch ?? folder, { recursive: true, force: true });
  };

  try {
    prepareFolders(layout, account);
    mkdirSync(folder, { recursive: true });
    const notices: string[] = [];
    const listed = parseAddresses(options.addresses);
    const wouldShutOut = listed.every(({ protocol }) => protocol === 'guarded');
    const authority = openAuthority(options, dryRun);
    if (authority && wouldShutOut)
      notices.push(
        '--acme does nothing, since no address serves a site that has a certificate. Add one, such as *:443.',
      );
    const reading = {
      layout,
      logDir: options.logDir,
      secret,
      account,
      limitsOf: host.limitsOf,
      authority: wouldShutOut ? undefined : authority,
      lastGood,
      logs: dryRun ? undefined : logs,
    };
    const { sites, users } = await readSites(options.home, reading, notices);
    const tenants = [...sites, ...users].map(({ tenant }) => tenant);
    const connections = connectionsFor(tenants, logs.size);
    const endpoints = usableEndpoints(
      listed,
      sites.some(({ parts }) => parts.pem),
      notices,
    );
    if (endpoints.some(({ protocol }) => protocol === 'https') && !nginx.isAtLeast('1.19.4')) {
      throw new Failure('HTTPS needs nginx 1.19.4 or later. Upgrade nginx, or give jsite only http:// addresses.');
    }
    const names = new Names(
      sites.flatMap(({ tenant }) => tenant.hostName ?? []),
      hostname(),
    );
    const whom =
      users.length > 0
        ? { socket: join(layout.nginxSockets, `whom${socketSuffix}.sock`), key: keyFor(secret, 'whom') }
        : undefined;
    const socket = join(layout.nginxSockets, `generation${socketSuffix}.sock`);
    const around = {
      layout,
      runRoot: options.runRoot,
      folder,
      number,
      socket,
      listed,
      endpoints,
      names,
      connections,
      cluster: host.cluster,
      whom,
    };
    const inner = whom ? [...users.flatMap(upstreamsOf), backendUpstream(whom.socket), whomServer(users, whom)] : [];
    const configFile = join(folder, 'nginx.conf');
    await writeAcceptedConfig(
      configFile,
      sites,
      around,
      (servers) => wholeConfig([...inner, ...servers], around, nginx, account),
      nginx,
    );
    const objection = dryRun && (await nginx.test(configFile));
    if (objection) throw new Failure(explainComplaint(objection.cause));

    for (const site of sites) {
      site.tenant.certificateExpires =
        site.parts.pem && new Date(new X509Certificate(site.parts.pem).validTo).toISOString();
      site.tenant.urls = urlsOf(site.tenant.hostName, endpointsOf(site, endpoints));
      const [has, needs] = site.parts.pem ? ['a', 'an HTTPS address, such as *:443'] : ['no', 'an HTTP address'];
      if (site.tenant.urls.length === 0)
        notices.push(`${site.tenant.name} is not served: it has ${has} certificate, and so needs ${needs}.`);
    }
    return {
      number,
      command: nginx.command(layout.nginxConfig),
      configFile,
      socket,
      nginxUser: account,
      listeners: endpoints,
      tenants,
      defaultUrls: urlsOf(
        undefined,
        endpoints.filter(({ protocol }) => protocol !== 'https'),
      ),
      notices,
      host,
      inputs: () =>
        JSON.stringify([
          options,
          host,
          account,
          names.ofDefaultSite,
          endpoints,
          notices,
          [...sites, ...users].map(({ lastGood, ...site }) => site),
        ]),
      commit: () => rememberAndReport([...sites, ...users], live.lastGood),
      dispose,
    };
  } catch (error) {
    dispose();
    throw error;
  }
}
