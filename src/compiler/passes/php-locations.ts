// The locations that run a site's .php files. nginx gives a request to one location alone, so a single one for all scripts
// would take them out from under the passwords and other rules of the owner's locations. Each of those gets its own.
import type { Site } from '../../planner/homes/site.ts';
import { reroutes } from '../locations.ts';
import { block, type Directive, directive, named } from '../model.ts';
import { routesOf } from '../routes.ts';
import { isPattern, matchOf } from '../visit.ts';
import { orFallback, type Php, withFallback, withIndex } from './php-fallback.ts';
import { passToPhp, withOwnPool } from './php-pool.ts';

/** The paths that one of the owner's prefix locations takes, and what it and those around it say. */
interface Area {
  prefix: string;
  rules: Directive[];
  /** The prefix that an `alias` among the rules stands for. */
  aliased?: string;
}

const literally = (text: string) => text.replace(/[^\w/-]/g, '\\$&');
const pathOf = (location: Directive) => matchOf(location).path;
const kindOf = (location: Directive) =>
  isPattern(location) ? '~' : matchOf(location).modifier || (pathOf(location).startsWith('@') ? '@' : 'prefix');
const has = ({ block }: Directive, name: RegExp) => block?.some((each) => name.test(each.name)) ?? false;
const handsOn = (location: Directive) => has(location, /_pass$/);

/** What leads to a script or describes static files does not apply to the script itself. */
const appliesToScripts = (each: Directive) =>
  !/^(location|try_files|rewrite|break|expires)$/.test(each.name) && !has(each, /^(rewrite|break)$/);

function areaOf(location: Directive, outer: Area): Area {
  const own = (location.block ?? []).filter(appliesToScripts);
  const kin = (name: string) => ({ alias: 'root', deny: 'allow' })[name] ?? name;
  const inherits = ({ name }: Directive) =>
    !/^(return|if|set|limit_except)$/.test(name) && !own.some((each) => kin(each.name) === kin(name));
  const prefix = pathOf(location);
  const aliased = has(location, /^alias$/) ? prefix : has(location, /^root$/) ? undefined : outer.aliased;
  return { prefix, rules: [...outer.rules.filter(inherits), ...own], aliased };
}

/** `/x.php/more` starts again as `/x.php`, or it would slip past a rule for that file. */
const startAgain = directive('rewrite', String.raw`(?s)^(.+?\.php)(?<jsite_extra_path>/.*)`, '$1', 'last');

const passing = [
  directive('fastcgi_split_path_info', String.raw`^(.+?\.php)(/.*)$`),
  directive('fastcgi_param', 'PATH_INFO', '$jsite_path_info$jsite_extra_path'),
  passToPhp,
];
const running = (php: Php) => [directive('try_files', '$fastcgi_script_name', orFallback(php)), ...passing];

function locationsFor({ prefix, rules, aliased }: Area, handedOn: string[], php: Php): Directive[] {
  const exceptions = handedOn.filter((path) => path.startsWith(prefix)).map((path) => `(?!${literally(path)})`);
  const matching = (rest: string, directives: Directive[]) =>
    block('location', ['~', `(?s)^(?=${literally(prefix)})${exceptions.join('')}${rest}`], directives);
  const withPath = prefix.includes('.php') ? [] : [matching(String.raw`.*\.php/`, [startAgain])];
  const [folder] = named(rules, 'alias').flatMap(({ args }) => args);
  if (aliased === undefined || folder === undefined)
    return [...withPath, matching(String.raw`.*\.php(/|$)`, [...rules, ...running(php)])];
  // In a location with a regular expression, an alias names the whole file.
  const script = matching(String.raw`${literally(aliased)}(?!\.\./)(?<jsite_script>.*?\.php)(/|$)`, [
    ...rules.map((each) => (each.name === 'alias' ? { ...each, args: [`${folder}$jsite_script`] } : each)),
    directive('fastcgi_param', 'SCRIPT_FILENAME', '$request_filename'),
    ...passing,
  ]);
  return [...withPath, script];
}

/**
 * Adds locations to a level where nginx looks for regular expressions: a server, or a `^~` location. They come last, so
 * that the owner's own come first, and the longest prefix leads.
 */
function covering(directives: Directive[], whole: Area, php: Php): Directive[] {
  const areas = [whole];
  const handedOn: string[] = [];

  function visit(each: Directive, outer: Area): Directive {
    if (each.name !== 'location' || !each.block) return each;
    const [kind, area] = [kindOf(each), areaOf(each, outer)];
    if (handsOn(each) || (kind !== '~' && php.isRouted(area.prefix) && !reroutes(each))) {
      if (kind === 'prefix') handedOn.push(area.prefix);
      return each;
    }
    if (kind === '^~') return { ...each, block: covering(each.block, area, php) };
    if (kind === '=' && /\.php(\/|$)/.test(area.prefix) && !has(each, /^(try_files|alias|rewrite)$/))
      return { ...each, block: [...each.block, ...running(php)] };
    if (kind === 'prefix') areas.push(area);
    const children = each.block.map((child) => visit(child, area));
    if (kind !== '~' || area.aliased !== undefined) return { ...each, block: children };
    // One for style sheets also matches /x.php/a.css, and must not run x.php.
    const ending = area.prefix.includes('php') ? String.raw`\.php(/|$)` : String.raw`\.php$`;
    return { ...each, block: [...children, block('location', ['~', ending], [...area.rules, ...running(php)])] };
  }

  const visited = directives.map((each) => visit(each, whole));
  const longestFirst = [...new Map(areas.map((area) => [area.prefix, area])).values()].sort(
    (a, b) => b.prefix.length - a.prefix.length,
  );
  return [...visited, ...longestFirst.flatMap((area) => locationsFor(area, handedOn, php))];
}

/** A server's directives, with what `[php]` adds to them. `upstreams` are the blocks of that name in its file. */
export function withPhp(server: Directive[], upstreams: Directive[], site: Site): Directive[] {
  const { php: settings } = site.tenant.settings;
  if (!settings) return server;
  const php = { ...settings, isRouted: (path: string) => routesOf(site).some((route) => path.startsWith(route.path)) };
  const indexed = withIndex(withFallback(server, php), php);
  return withOwnPool(covering(indexed, { prefix: '/', rules: [] }, php), upstreams, site);
}
