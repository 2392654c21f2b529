import { join } from 'node:path';
import type { Site } from '../homes/site.ts';
import { complete, isAuthenticated } from '../site-cfg/complete.ts';
import { confine, refusal } from '../site-cfg/confine.ts';
import { expandIncludes } from '../site-cfg/stock-includes.ts';
import { alignServer, confineServer } from '../site-cfg/whole-server.ts';
import { block, type Directive, directive, named } from '../syntax/directive.ts';
import { parse } from '../syntax/parse.ts';
import { withWalls } from '../walls/walls.ts';
import { backendProxy, routesOf, upstreamsOf } from './backend-proxy.ts';
import { endpointsOf, hideDotFiles, listenOn, type RenderContext } from './context.ts';
import { forDeveloper } from './dev-server.ts';
import { withErrorPages } from './error-pages.ts';
import { withLocalServers } from './local-servers.ts';
import { standIns } from './stand-ins.ts';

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

function locations(site: Site, own: Directive[], { whom }: RenderContext): Directive[] {
  const authenticated = isAuthenticated([own]);
  const programs = routesOf(site).map(({ path, proxy }) =>
    block('location', ['^~', path], proxy({ path, authenticated })),
  );
  if (!whom || !site.tenant.settings.whom) return [...programs, hideDotFiles];
  // Another user's programs must not learn this site's passwords.
  const toWhom = [...backendProxy({ ...whom, path: '/=' }), directive('proxy_set_header', 'Authorization', '')];
  return [...programs, block('location', ['^~', '/='], toWhom), hideDotFiles];
}

function contentServers(site: Site, context: RenderContext): Directive[] {
  const { cfg } = site.parts;
  const { home, health } = site.tenant;
  const ours = basics(site, context);
  if (health === 'unavailable') return [overlay(ours, [directive('return', 503)])];

  const own = cfg ? expandIncludes(parse(cfg.text, join(home, 'site.cfg'))) : [];
  const isWhole = own[0]?.name === 'server';
  if (!cfg?.trusted) confine(own, isWhole ? 'top' : 'addition', { home, runRoot: context.runRoot });
  if (!isWhole) return [overlay([...ours, ...locations(site, own, context)], complete(own, [], site))];

  return own.flatMap((each) => {
    const isServer = each.name === 'server' && each.block;
    if (!isServer && !cfg?.trusted) throw refusal(home, each, 'must stand inside a server block');
    if (!isServer) return each;
    const servers = cfg?.trusted
      ? alignServer(each.block ?? [], context)
      : confineServer(each.block ?? [], site, context);
    return servers.map((server) => overlay(ours, complete(server.block ?? [], [], site)));
  });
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

/** Throws a FileProblem when the site's `site.cfg` cannot be read or reaches too far. */
export function siteServers(site: Site, context: RenderContext): Directive[] {
  const content = withWalls(contentServers(site, context), site).map((each) =>
    forDeveloper(withErrorPages(each), context.dev),
  );
  const served = content.filter(({ name, block }) => name !== 'server' || named(block, 'listen').length > 0);
  const servers = [...served, ...standIns(site, context, served).map(withErrorPages)];
  return [
    ...upstreamsOf(site),
    ...withLocalServers(servers, content, site, context).map((each) => answeringChallenges(each, site)),
  ];
}
