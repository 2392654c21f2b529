import { join } from 'node:path';
import type { Site } from '../planner/homes/site.ts';
import { endpointsOf, hideDotFiles, listenOn, type RenderContext } from './facts.ts';
import type { Findings } from './findings.ts';
import { block, type Directive, directive, named } from './model.ts';
import { coverRoutes } from './passes/cover-routes.ts';
import { forDeveloper } from './passes/dev-server.ts';
import { withErrorPages } from './passes/error-pages.ts';
import { hideFiles } from './passes/hidden-files.ts';
import { hoistHops } from './passes/hoist-hops.ts';
import { withLocalServers } from './passes/local-servers.ts';
import { complete } from './passes/pass-to-routes.ts';
import { withPhp } from './passes/php-locations.ts';
import { readCfg } from './passes/shape.ts';
import { changeServers } from './passes/shared-nginx/levels.ts';
import { withWalls } from './passes/shared-nginx/walls.ts';
import { standIns } from './passes/stand-ins.ts';
import { fitServers } from './passes/whole-servers.ts';
import { backendProxy, routesOf, upstreamsOf } from './routes.ts';

export const pemFileOf = ({ tenant }: Site, folder: string) => join(folder, `${tenant.key.slice(0, 16)}.pem`);

/** Two directives with one identity set the same thing, so the owner's replaces jsite's. */
const identityOf = ({ name, args }: Directive) =>
  name === 'location' ? `location ${args.filter((arg) => arg !== '^~').join(' ')}` : name;

function overlay(ours: Directive[], theirs: Directive[]): Directive {
  const taken = new Set(theirs.map(identityOf));
  return block('server', [], [...ours.filter((each) => !taken.has(identityOf(each))), ...theirs]);
}

function basics(site: Site, { endpoints, names, folder }: RenderContext): Directive[] {
  const pem = pemFileOf(site, folder);
  return [
    ...listenOn(endpointsOf(site, endpoints)),
    directive('server_name', ...names.of(site.tenant.hostName ?? '')),
    directive('root', site.tenant.documentRoot),
    directive('access_log', site.accessLog),
    directive('error_log', site.errorLog),
    directive('client_max_body_size', site.tenant.settings.limits.body),
    ...(site.parts.pem ? [directive('ssl_certificate', pem), directive('ssl_certificate_key', pem)] : []),
  ];
}

function ownLocations(site: Site, { whom }: RenderContext): Directive[] {
  if (!whom || !site.tenant.settings.whom) return [hideDotFiles];
  // Another user's programs must not learn this site's passwords.
  const toWhom = [...backendProxy({ ...whom, path: '/=' }), directive('proxy_set_header', 'Authorization', '')];
  return [block('location', ['^~', '/='], toWhom), hideDotFiles];
}

function contentServers(site: Site, context: RenderContext, findings: Findings): Directive[] {
  const ours = basics(site, context);
  if (site.tenant.health === 'unavailable') return [overlay(ours, [directive('return', 503)])];

  const { beside, servers, isWhole } = readCfg(site, context, findings);
  const routes = routesOf(site).map(({ path }) => path);
  const finished = (isWhole ? fitServers(servers, site, context, findings) : servers).flatMap(({ block = [] }) => {
    const covered = coverRoutes(block, routes, isWhole, findings);
    const { own, definitions } = complete(
      withPhp(covered, named(beside, 'upstream'), site),
      site,
      context.ofRoot.settings,
    );
    return [...definitions, overlay(isWhole ? ours : [...ours, ...ownLocations(site, context)], own)];
  });
  return [...beside, ...finished];
}

/** First in the server, so that no password, redirect or 503 keeps the authority out. */
function answeringChallenges(server: Directive, { tenant: { authority } }: Site): Directive {
  if (!authority || server.name !== 'server') return server;
  const condition = ['($uri', '~', String.raw`^/\.well-known/acme-challenge/([\w-]+)$`, ')'];
  return block(
    'server',
    [],
    [block('if', condition, [directive('return', 200, `$1.${authority.thumbprint}`)]), ...(server.block ?? [])],
  );
}

/** Throws a FileProblem when the site's `site.cfg` cannot be read. Its other faults go to `findings`. */
export function siteServers(site: Site, context: RenderContext, findings: Findings): Directive[] {
  const walled = withWalls(contentServers(site, context, findings), site);
  const finish = (server: Directive[]) => hideFiles(site.parts.cfg || context.dev ? server : hoistHops(server), site);
  const content = changeServers(walled, finish).map((each) => forDeveloper(withErrorPages(each), context.dev));
  const served = content.filter(({ name, block }) => name !== 'server' || named(block, 'listen').length > 0);
  const servers = [...served, ...standIns(site, context, served).map(withErrorPages)];
  return [
    ...upstreamsOf(site),
    ...withLocalServers(servers, content, site, context).map((each) => answeringChallenges(each, site)),
  ];
}
