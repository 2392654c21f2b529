// What jsite gives a server unless its site.cfg says otherwise.
import { join } from 'node:path';
import { endpointsOf, listenOn } from '../endpoints.ts';
import type { SiteFacts, Unit } from '../facts.ts';
import { alwaysReturns, isLast, locationsIn } from '../locations.ts';
import { block, type Directive, directive, has, isLocation, isServer, location, named } from '../model.ts';
import { backendProxy } from '../routes.ts';
import { everyDirective, forServers, type Pass } from '../visit.ts';
import { hideDotFiles } from './php-source.ts';

export const pemFileOf = ({ tenant }: SiteFacts, folder: string) => join(folder, `${tenant.key.slice(0, 16)}.pem`);

/** Two directives with one identity set the same thing, so the owner's replaces jsite's. */
const identityOf = (each: Directive) =>
  isLocation(each)
    ? [each.kind.replace('noregex', 'prefix'), each.ignoresCase && '*', each.path].filter(Boolean).join()
    : each.name;

function basics({ site, host: { endpoints, names, folder } }: Unit): Directive[] {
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

function ownLocations({ site: { tenant }, host: { whom }, isWhole, author, written }: Unit): Directive[] {
  if (isWhole || tenant.health === 'unavailable') return [];
  // Rules get guards where they send files. But jsite does not see what root's file includes.
  const isGuarded = author === 'jsite' ? tenant.settings.php : !has(everyDirective(written), 'include');
  const hidden = isGuarded ? [] : [hideDotFiles];
  if (!whom || !tenant.settings.whom) return hidden;
  // Another user's programs must not learn this site's passwords.
  const toWhom = [...backendProxy({ ...whom, path: '/=' }), directive('proxy_set_header', 'Authorization', '')];
  return [location('noregex', '/=', toWhom), ...hidden];
}

export const addDefaults: Pass = (tree, unit) =>
  tree.map((each) => {
    if (!isServer(each)) return each;
    const taken = new Set(each.block.map(identityOf));
    const ours = [...basics(unit), ...ownLocations(unit)].filter((rule) => !taken.has(identityOf(rule)));
    return block('server', [], [...ours, ...each.block]);
  });

/** Makes the place where nginx serves what no location takes into a location, which can have tests of its own. */
export const addLastLocation = forServers((server) =>
  // Root's include may bring one.
  locationsIn(server).some(isLast) || has(server, 'include') || alwaysReturns({ block: server })
    ? server
    : [...server, location('prefix', '/', named(server, 'try_files'))],
);

/** First in the server, so that no password, redirect or 503 keeps the authority out. */
export const answerChallenges = forServers((server, { site: { tenant } }) => {
  const condition = ['($uri', '~', String.raw`^/\.well-known/acme-challenge/([\w-]+)$`, ')'];
  return [block('if', condition, [directive('return', 200, `$1.${tenant.authority?.thumbprint}`)]), ...server];
});
