import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { endpointsOf, failsOverHttps, isSecure } from '../compiler/endpoints.ts';
import type { HostFacts } from '../compiler/facts.ts';
import { modernCiphers, wholeConfig } from '../compiler/host/whole-config.ts';
import { whomServer } from '../compiler/host/whom-server.ts';
import { localUrlsOf } from '../compiler/passes/local-servers.ts';
import { backendUpstream, upstreamsOf } from '../compiler/routes.ts';
import type { OpenedLog, PlanJob, Planned } from '../contracts/planner.ts';
import type { Tenant } from '../contracts/tenant.ts';
import { isRoot } from '../os/processes.ts';
import { AddressesOfHosts } from './addresses-of-hosts.ts';
import { type CompiledSite, siteCompiler } from './compile-site.ts';
import { Draft, isRoots, rootsFirst } from './draft.ts';
import { exposureWarner } from './exposed-files.ts';
import { nameCertificate } from './homes/automatic-certificate.ts';
import { proposeLastGood } from './homes/last-good.ts';
import { digestsOf, Neighbours } from './homes/neighbours.ts';
import { makePasswordCopies } from './homes/password-copies.ts';
import { hasOwnConfig, type Site } from './homes/site.ts';
import { provideLocalCertificates } from './local-certificates.ts';
import { prepareFolders } from './prepare-folders.ts';
import { Quarantine } from './quarantine.ts';
import { additionsOf } from './roots-files.ts';
import { digestOf, type Steps } from './steps.ts';
import { contextOf, type Survey, survey } from './survey.ts';
import { urlsOf } from './usable-endpoints.ts';

/** Passes the open logs to the supervisor. Returns nginx's path to each. */
export type HandOver = (read: { homes: number; logs: OpenedLog[] }) => Promise<Record<string, string>>;

const filesOf = (sites: Site[]) => sites.flatMap((site) => (hasOwnConfig(site) ? [site.parts.cfg] : []));

function compile({ sites, users, nginx, account }: Survey, context: HostFacts, folder: string, steps: Steps): Draft {
  const { whom } = context;
  return new Draft({
    sites,
    folder,
    addresses: new AddressesOfHosts(steps),
    compile: siteCompiler(sites, context, nginx.fingerprint, steps),
    wrap(servers, included, logPaths) {
      const logged = logPaths
        ? users.map((user) => ({ ...user, errorLog: logPaths[user.tenant.errorLog ?? ''] ?? '/dev/null' }))
        : [];
      const inner = whom
        ? [...logged.flatMap(upstreamsOf), backendUpstream(whom.socket), whomServer(logged, whom)]
        : [];
      const ciphers = additionsOf(filesOf(included)).hasCiphers ? [] : [modernCiphers];
      return wholeConfig([...ciphers, ...inner, ...servers], context, isRoot ? account : undefined);
    },
  });
}

/** Owners' files depend on what root's define, so root's are tested first, or an owner would get the blame for them. */
async function settleRoots(found: Survey, context: HostFacts, folder: string, steps: Steps) {
  const { upstreams, settings } = additionsOf(found.sites.flatMap(({ parts, lastGood }) => [parts.cfg, lastGood?.cfg]));
  if (upstreams.length + settings.length === 0) return context;
  const roots = { ...found, sites: found.sites.filter(isRoots) };
  await new Quarantine(compile(roots, context, folder, steps), found.nginx).tryNewFiles();
  const settled = additionsOf(filesOf(found.sites));
  return { ...context, ofRoot: { upstreams: settled.upstreams, settings: settled.settings } };
}

/** Adds the warnings, password files and URLs of the files that nginx has accepted. */
function describe(site: Site, compiled: CompiledSite, context: HostFacts, notices: string[]): void {
  const { tenant, parts } = site;
  const { warnings, passwordFiles } = compiled;
  tenant.warnings.push(...warnings);
  if (passwordFiles.length > 0) tenant.passwordFiles = passwordFiles;
  const urls = compiled.urls ?? urlsOf(tenant.hostName, endpointsOf(site, context.endpoints));
  const isBroken = (url: string) =>
    url.split(/[:/]+/, 2).join() === `https,${tenant.hostName}` && failsOverHttps(tenant);
  tenant.urls = [...new Set([...urls.filter((url) => !isBroken(url)), ...localUrlsOf(site, context)])];
  const [has, needs] = parts.pem ? ['a', 'an HTTPS address, such as *:443'] : ['no', 'an HTTP address'];
  if (tenant.urls.length === 0 && endpointsOf(site, context.endpoints).length === 0)
    notices.push(`${tenant.name} is not served: it has ${has} certificate, and so needs ${needs}.`);
}

/** Reads the homes and writes a configuration that nginx accepts. Throws only if no single site is at fault. */
export async function planGeneration(
  job: PlanJob,
  steps: Steps,
  handOver: HandOver,
  report: (tenant: Tenant) => void,
): Promise<Planned> {
  const { options, layout, folder, dryRun } = job;
  const found = await survey(job, steps);
  const { nginx, account, notices } = found;
  const context = contextOf(job, found);
  for (const { tenant } of found.sites) nameCertificate(tenant, context.names);
  const logPaths = await handOver({ homes: found.homes, logs: found.logs });
  prepareFolders(layout, folder, account);
  notices.push(...(await provideLocalCertificates(found.sites, context)));

  const draft = compile(found, await settleRoots(found, context, folder, steps), folder, steps);
  const quarantine = new Quarantine(draft, nginx);
  await quarantine.tryNewFiles();
  if (dryRun || job.testsWholeConfig) await quarantine.tryWhole(logPaths);
  const configFile = join(folder, 'nginx.conf');
  writeFileSync(configFile, draft.serialise(rootsFirst(draft.sites), logPaths).text, { mode: 0o600 });

  const neighbours = new Neighbours(job.scope);
  const searched = new Set(found.sites.filter(({ tenant }) => !neighbours.stays(tenant.name)));
  const warnOfExposure = exposureWarner(dryRun ? 1 : searched.size, context, steps);
  const all = [...found.sites, ...found.users];
  for (const site of all) {
    const { tenant, parts } = site;
    if (tenant.hostName) describe(site, draft.of(site), context, notices);
    if (searched.has(site) && tenant.health !== 'unavailable') warnOfExposure(site, draft.of(site));
    makePasswordCopies(tenant, account, steps);
    tenant.digests = digestsOf(parts);
    // One by one, so that the supervisor checks each while the next is searched.
    report(tenant);
  }
  if (!dryRun) notices.push(...proposeLastGood(layout, all));
  const { endpoints, names, socket } = context;
  const plainEndpoints = endpoints.filter((each) => !isSecure(each));
  const installed = { nginx: nginx.fingerprint, nginxVersion: nginx.version, phpFpm: found.phpFpm };
  const inputs = [options, installed, found.host, account, names.ofDefaultSite, endpoints, notices];
  return {
    installed,
    command: nginx.command(layout.nginxConfig),
    configFile,
    socket,
    innerSocket: context.whom?.socket,
    rootsSockets: additionsOf(filesOf(draft.sites)).sockets,
    nginxUser: account,
    listeners: endpoints.map((each) => ({ ...each })),
    defaultUrls: urlsOf(undefined, plainEndpoints),
    notices,
    digest: options.watch ? digestOf([...inputs, ...all.map(({ lastGood, ...site }) => site)]) : '',
    fingerprints: found.fingerprints,
    homesAreLocal: found.homesAreLocal,
  };
}
