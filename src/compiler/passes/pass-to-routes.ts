import { checkedUser } from '../checked-user.ts';
import type { Directive } from '../model.ts';
import { type Route, routeOf, routesOf } from '../routes.ts';
import { forServers, inForce, mapLocations } from '../visit.ts';

const settingOf = ({ name, args }: Directive) => (name === 'proxy_set_header' ? args[0]?.toLowerCase() : name) ?? '';

/** The headers of the protocol between nginx and a worker. */
const isJsites = (setting: string, { isService }: Route) =>
  /^(x-jsite-.*|connection|content-length|transfer-encoding)$/.test(setting) ||
  (!isService && /^(host|upgrade|proxy|proxy_(http_version|next_upstream))$/.test(setting));

export const passToRoutes = forServers((server, unit) => {
  const [routes, userIn] = [routesOf(unit), checkedUser(server, unit.maps)];
  return mapLocations(server, (each, levels) => {
    const route = routeOf(levels, routes);
    if (!route) return each.block;
    // nginx takes no path after the address in a pattern's location. The worker refuses a path that climbs.
    const proxy = route.proxy({ path: each.kind === 'pattern' ? '' : each.path, user: userIn(levels) });
    const isOwners = (rule: Directive) => !isJsites(settingOf(rule), route);
    const own = each.block.filter(isOwners);
    const overridden = new Set(own.map(settingOf));
    const ours = proxy.filter((rule) => !overridden.has(settingOf(rule)));
    const taken = new Set([...overridden, ...ours.map(settingOf)]);
    const outer = inForce(levels, 'proxy_set_header').filter((rule) => !taken.has(settingOf(rule)) && isOwners(rule));
    return [...own, ...ours, ...outer];
  });
});
