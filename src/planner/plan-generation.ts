import { X509Certificate } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Endpoint, parseAddresses } from '../contracts/addresses.ts';
import { type Authority, openAuthority } from '../contracts/authority.ts';
import { explainComplaint } from '../contracts/explain-complaint.ts';
import type { Generation } from '../contracts/generation.ts';
import { layoutOf } from '../contracts/layout.ts';
import type { Options } from '../contracts/options.ts';
import { readHostSettings } from '../contracts/settings/host-settings.ts';
import { resolveNginxAccount } from '../os/accounts.ts';
import { Failure } from '../os/failure.ts';
import { connectionsFor } from './capacity.ts';
import { checkFolders } from './check-folders.ts';
import { HeldLogs } from './homes/held-logs.ts';
import { readLastGood } from './homes/last-good.ts';
import { Names } from './homes/names.ts';
import { keyFor } from './homes/read-site.ts';
import { readSites, rememberAndReport } from './homes/read-sites.ts';
import type { Site } from './homes/site.ts';
import { findNginx } from './nginx-binary.ts';
import { prepareFolders } from './prepare-folders.ts';
import { writeAcceptedConfig } from './quarantine.ts';
import { backendUpstream, upstreamsOf } from './render/backend-proxy.ts';
import { endpointsOf } from './render/context.ts';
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

/** Fills in what is known of a site only once nginx has accepted it. */
function describe(site: Site, endpoints: Endpoint[], notices: string[]): void {
  const { tenant, parts } = site;
  tenant.certificateExpires = parts.pem && new Date(new X509Certificate(parts.pem).validTo).toISOString();
  tenant.urls = urlsOf(tenant.hostName, endpointsOf(site, endpoints));
  const [has, needs] = parts.pem ? ['a', 'an HTTPS address, such as *:443'] : ['no', 'an HTTP address'];
  if (tenant.urls.length === 0)
    notices.push(`${tenant.name} is not served: it has ${has} certificate, and so needs ${needs}.`);
}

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

/** Reads the homes and writes a configuration that nginx accepts. Throws only for what is no single site's fault. */
export async function planGeneration({
  options,
  number,
  secret,
  socketSuffix = '',
  dryRun,
}: Request): Promise<Generation> {
  // It is asked for its version while the homes are read.
  const finding = findNginx(options.nginx);
  finding.catch(() => {});
  const account = await resolveNginxAccount(options.user, options.group);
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
    const reading = {
      layout,
      logDir: options.logDir,
      secret,
      account,
      limitsOf: host.limitsOf,
      authority: usableAuthority(openAuthority(options, dryRun), listed, notices),
      lastGood,
      logs: dryRun ? undefined : logs,
    };
    const { sites, users } = await readSites(options.home, reading, notices);
    const nginx = await finding;
    const tenants = [...sites, ...users].map(({ tenant }) => tenant);
    const tenantNames = new Set(tenants.map(({ name }) => name));
    for (const name of host.namedSites.filter((each) => !tenantNames.has(each))) {
      notices.push(`${options.config} has limits for "${name}", which is no site. Mend the name, or remove them.`);
    }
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
    const context = {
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
      context,
      (servers) => wholeConfig([...inner, ...servers], context, nginx, account),
      nginx,
    );
    const objection = dryRun && (await nginx.test(configFile));
    if (objection) throw new Failure(explainComplaint(objection.cause));

    for (const site of sites) describe(site, endpoints, notices);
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
