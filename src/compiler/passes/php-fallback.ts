// What a site with `[php]` does with a request that names no file.
import type { PhpSettings } from '../../settings/php-settings.ts';
import { block, type Directive, directive, named } from '../model.ts';
import { isPattern, matchOf } from '../visit.ts';

export interface Php extends PhpSettings {
  /** Whether a path belongs to programs or to a service. */
  isRouted(path: string): boolean;
}

export const orFallback = ({ fallback }: Php) => (fallback ? `${fallback}$is_args$args` : '=404');

const has = (directives: Directive[], name: RegExp) => directives.some((each) => name.test(each.name));
const isTop = (each: Directive) => matchOf(each).path === '/' && /^(\^~)?$/.test(matchOf(each).modifier);

const answersItself =
  /^(root|alias|internal|include|dav_methods|empty_gif|stub_status|perl|js_content|content_by_lua\w*)$/;

/** Whether the owner has said what becomes of a request for no file there. */
function hasOtherPlans(location: Directive): boolean {
  const own = location.block ?? [];
  const catchesMissing = named(own, 'error_page').some(({ args }) => args.includes('404'));
  return has(own, /^try_files$|_pass$/) || (!isTop(location) && (catchesMissing || has(own, answersItself)));
}

/** nginx hands no `try_files` down, so each location for a path needs its own. */
function fallingBack(location: Directive, php: Php): Directive {
  if (location.name !== 'location' || !location.block) return location;
  const { path } = matchOf(location);
  if (isPattern(location) || /^@|\.php/.test(path) || php.isRouted(path) || hasOtherPlans(location)) return location;
  const inner = location.block.map((each) => fallingBack(each, php));
  return { ...location, block: [...inner, directive('try_files', '$uri', '$uri/', orFallback(php))] };
}

/** Sends what is no file to the front controller, unless the owner has other plans for it. */
export function withFallback(server: Directive[], php: Php): Directive[] {
  if (!php.fallback || php.isRouted('/') || named(server, 'try_files').length > 0) return server;
  const whole = named(server, 'location').some(isTop) ? server : [...server, block('location', ['/'], [])];
  return whole.map((each) => fallingBack(each, php));
}

const indexFiles = ['index.php', 'index.html', 'index.htm'];
const lists = (rules: Directive[]) => named(rules, 'autoindex').some(({ args }) => args[0]?.toLowerCase() === 'on');

function keepingListings(location: Directive): Directive {
  if (location.name !== 'location' || !location.block || has(location.block, /^index$/)) return location;
  const own = location.block;
  return { ...location, block: lists(own) ? [...own, directive('index', ...indexFiles)] : own.map(keepingListings) };
}

/** A folder with no index goes to the front controller too, unless the owner has it listed. */
export function withIndex(server: Directive[], { fallback }: Php): Directive[] {
  if (has(server, /^index$/)) return server;
  if (!fallback || lists(server)) return [directive('index', ...indexFiles), ...server];
  return [directive('index', ...indexFiles, fallback), ...server.map(keepingListings)];
}
