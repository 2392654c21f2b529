// What a site with `[php]` does with a request that names no file.
import type { Unit } from '../facts.ts';
import { isLast, locationsIn } from '../locations.ts';
import { type Directive, directive, has, type Location, location, named } from '../model.ts';
import { isRouted } from '../routes.ts';
import { forServers, mapLocations } from '../visit.ts';

export const fallbackOf = ({ site }: Unit) => site.tenant.settings.php?.fallback;

export const orFallback = (unit: Unit) => (fallbackOf(unit) ? `${fallbackOf(unit)}$is_args$args` : '=404');

const answersItself =
  /^(root|alias|internal|include|dav_methods|empty_gif|stub_status|perl|js_content|content_by_lua\w*)$/;

/** Whether the owner's rules already handle missing files there. */
function hasOtherPlans(each: Location): boolean {
  const catchesMissing = named(each.block, 'error_page').some(({ args }) => args.includes('404'));
  return has(each.block, /^try_files$|_pass$/) || (!isLast(each) && (catchesMissing || has(each.block, answersItself)));
}

/** Sends what is no file to the front controller. nginx hands no `try_files` down, so each location needs its own. */
export const addFallback = forServers((server, unit) => {
  if (!fallbackOf(unit) || isRouted('/', unit)) return server;
  const isExempt = (each: Location) =>
    each.kind === 'pattern' || /^@|\.php/.test(each.path) || isRouted(each.path, unit) || hasOtherPlans(each);
  const tryFiles = directive('try_files', '$uri', '$uri/', orFallback(unit));
  const hasLast = locationsIn(server).some(isLast) || has(server, 'try_files');
  return mapLocations(hasLast ? server : [...server, location('prefix', '/')], (each, levels) =>
    locationsIn(levels).some(isExempt) ? each.block : [...each.block, tryFiles],
  );
});

const indexFiles = ['index.php', 'index.html', 'index.htm'];
const lists = (rules: Directive[]) => named(rules, 'autoindex').some(({ args }) => args[0]?.toLowerCase() === 'on');

/** A folder with no index goes to the front controller too, unless the owner has it listed. */
export const addIndex = forServers((server, unit) => {
  const fallback = fallbackOf(unit);
  if (has(server, 'index')) return server;
  if (!fallback || lists(server)) return [directive('index', ...indexFiles), ...server];
  const keepingListings = mapLocations(server, ({ block }, [, ...around]) => {
    const isDecided = has(block, 'index') || around.some((outer) => has(outer.block, 'index') || lists(outer.block));
    return lists(block) && !isDecided ? [...block, directive('index', ...indexFiles)] : block;
  });
  return [directive('index', ...indexFiles, fallback), ...keepingListings];
});
