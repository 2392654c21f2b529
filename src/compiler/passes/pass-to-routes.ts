import { resolve } from 'node:path';
import type { Site } from '../../planner/homes/site.ts';
import { CheckedUser } from '../checked-user.ts';
import { reroutes } from '../locations.ts';
import { type Directive, directive, named } from '../model.ts';
import { type Route, routesOf } from '../routes.ts';
import { everyDirective, holdsData } from '../variables.ts';
import { isPattern, matchOf, rulesOf, type Scope, within } from '../visit.ts';
import { completeGateways } from './gateways.ts';
import { underWrittenAddress } from './shared-nginx/written-address.ts';

const settingOf = ({ name, args }: Directive) => (name === 'proxy_set_header' ? args[0]?.toLowerCase() : name) ?? '';

/** The headers by which nginx and a worker understand each other. */
const isJsites = (setting: string, { isService }: Route) =>
  /^(x-jsite-.*|connection|content-length|transfer-encoding)$/.test(setting) ||
  (!isService && /^(host|upgrade|proxy|proxy_(http_version|next_upstream))$/.test(setting));

/** A location that only adds something to programs, such as a password, still runs them. */
function passingToRoute(location: Directive, route: Route, scope: Scope, user: string): Directive[] {
  // nginx takes no path after the address in a pattern's location. The worker refuses a path that climbs.
  const path = isPattern(location) ? '' : matchOf(location).path;
  const own = (location.block ?? []).filter((each) => !isJsites(settingOf(each), route));
  const overridden = new Set(own.map(settingOf));
  const ours = route.proxy({ path, user }).filter((each) => !overridden.has(settingOf(each)));
  const taken = new Set([...overridden, ...ours.map(settingOf)]);
  const inherited = scope
    .get('proxy_set_header')
    ?.filter((each) => !taken.has(settingOf(each)) && !isJsites(settingOf(each), route));
  return [...own, ...ours, ...(inherited ?? [])];
}

/** Points the site's own files at their safe handles. */
function withOwnFiles(each: Directive, site: Site): Directive[] {
  const { home } = site.tenant;
  const { name, args } = each;
  const [first = '', ...rest] = args;
  const names = (...files: string[]) => files.some((file) => resolve(home, first) === `${home}/${file}`);
  if (name === 'access_log' && names('site.access.log')) {
    // nginx takes no format after "off".
    const log = site.accessLog === 'off' ? '/dev/null' : site.accessLog;
    return [{ ...each, args: [log, ...rest.filter((arg, at) => at === 0 || arg.startsWith('if='))] }];
  }
  if (name === 'error_log' && names('site.error.log')) return [{ ...each, args: [site.errorLog, ...rest] }];
  if (/^ssl_certificate(_key)?$/.test(name) && names('site.crt', 'site.key')) return [];
  const isRelative = /^(root|alias|auth_basic_user_file)$/.test(name) && !/^[/$]/.test(first);
  return [isRelative ? { ...each, args: [`${home}/${first}`, ...rest] } : each];
}

/** Fills in what a server's directives leave to jsite. `definitions` are for nginx's `http` block. */
export function complete(
  server: Directive[],
  site: Site,
  ofRoot: Directive[],
): { own: Directive[]; definitions: Directive[] } {
  const routes = routesOf(site);
  const user = new CheckedUser(server);
  const rootsScope = within(new Map(), ofRoot);

  /** `around` is the route that the enclosing location passes to. */
  function completed(each: Directive, outer: Scope, around?: Route): Directive[] {
    if (!each.block) return withOwnFiles(each, site);
    if (holdsData(each)) return [each];
    if (each.name !== 'location') return [{ ...each, block: each.block.flatMap((child) => completed(child, outer)) }];
    const scope = within(outer, each.block);
    const wanted = isPattern(each) ? around : routes.findLast(({ path }) => matchOf(each).path.startsWith(path));
    const passesElsewhere = reroutes(each) || rulesOf(each).some(({ name }) => name === 'fastcgi_pass');
    const route = passesElsewhere ? undefined : wanted;
    const location = { ...each, block: each.block.flatMap((child) => completed(child, scope, route)) };
    const userHere = () => user.in(scope, location.block);
    const block = route
      ? passingToRoute(location, route, scope, userHere())
      : completeGateways(
          { ...location, block: underWrittenAddress(location, new Map([...rootsScope, ...scope]), user) },
          scope,
          userHere,
          site.tenant,
        );
    return [{ ...each, block }];
  }
  const scope = within(new Map(), server);
  const all = everyDirective(server);
  // Room for the longest host name. nginx takes this size in no block further out.
  const lacksRoom = named(all, 'valid_referers').length > 0 && named(server, 'referer_hash_bucket_size').length === 0;
  const room = lacksRoom ? [directive('referer_hash_bucket_size', 512)] : [];
  return { own: [...room, ...server.flatMap((each) => completed(each, scope))], definitions: user.definitions };
}
