// The locations that run a site's .php files. nginx gives a request to one location alone, so a single one for all scripts
// would take them out from under the passwords and other rules of the owner's locations. Each of those gets its own.
import type { Unit } from '../facts.ts';
import { locationsIn, reroutes } from '../locations.ts';
import { type Block, type Directive, directive, has, isLocation, type Location, location, named } from '../model.ts';
import { isRouted } from '../routes.ts';
import { deciding, forServers, inherited, mapLocations, placesIn } from '../visit.ts';
import { orFallback } from './php-fallback.ts';
import { passToPhp } from './php-pool.ts';

const literally = (text: string) => text.replace(/[^\w/-]/g, '\\$&');

/** What leads to a script or describes static files does not apply to the script itself. */
const appliesToScripts = (each: Directive) =>
  !/^(location|try_files|rewrite|break|expires)$/.test(each.name) && !has(each.block, /^(rewrite|break)$/);

/** What the innermost of these locations, and those around it, say for a script. */
const rulesFor = (levels: Block[]) =>
  levels.reduceRight((outer: Directive[], { block }) => {
    const own = block.filter(appliesToScripts);
    return [...inherited(outer, own), ...own];
  }, []);

/** The location whose `alias` holds there. */
function aliasedIn(levels: Block[]): Location | undefined {
  const level = deciding(levels, 'root');
  return isLocation(level) && has(level.block, 'alias') ? level : undefined;
}

/** `/x.php/more` starts again as `/x.php`, or it would slip past a rule for that file. */
const startAgain = [
  directive('rewrite', String.raw`(?s)^(.+?\.php)(?<jsite_extra_path>/.*)`, '$1', 'last'),
  directive('return', 404),
];

const passing = [
  directive('fastcgi_split_path_info', String.raw`^(.+?\.php)(/.*)$`),
  directive('fastcgi_param', 'PATH_INFO', '$jsite_path_info$jsite_extra_path'),
  passToPhp,
];
const running = (unit: Unit) => [directive('try_files', '$fastcgi_script_name', orFallback(unit)), ...passing];

/** For the scripts under the innermost of these prefix locations, or with none for those of the whole server. */
function locationsFor(levels: Location[], handedOn: string[], unit: Unit): Directive[] {
  const [prefix, rules, aliased] = [levels[0]?.path ?? '/', rulesFor(levels), aliasedIn(levels)];
  const exceptions = handedOn.filter((path) => path.startsWith(prefix)).map((path) => `(?!${literally(path)})`);
  const matching = (rest: string, directives: Directive[]) =>
    location('pattern', `(?s)^(?=${literally(prefix)})${exceptions.join('')}${rest}`, directives);
  const withPath = prefix.includes('.php') ? [] : [matching(String.raw`.*\.php/`, startAgain)];
  const [folder] = named(rules, 'alias').flatMap(({ args }) => args);
  if (!aliased || folder === undefined)
    return [...withPath, matching(String.raw`.*\.php(/|$)`, [...rules, ...running(unit)])];
  // In a location with a regular expression, an alias names the whole file.
  const script = matching(String.raw`${literally(aliased.path)}(?!\.\./)(?<jsite_script>.*?\.php)(/|$)`, [
    ...rules.map((each) => (each.name === 'alias' ? { ...each, args: [`${folder}$jsite_script`] } : each)),
    directive('fastcgi_param', 'SCRIPT_FILENAME', '$request_filename'),
    ...passing,
  ]);
  return [...withPath, script];
}

const isHandedOn = (each: Location, unit: Unit) =>
  has(each.block, /_pass$/) || (each.kind !== 'pattern' && isRouted(each.path, unit) && !reroutes(each));

/**
 * Adds locations to a level where nginx looks for patterns: a server, or the `^~` location that `around` starts with.
 * They come last, so that the owner's own come first, and the longest prefix leads.
 */
function covering(level: Directive[], around: Location[], unit: Unit): Directive[] {
  const areas = new Map([[around[0]?.path ?? '/', around]]);
  const handedOn: string[] = [];
  for (const [each, between] of placesIn(level)) {
    if (!isLocation(each) || each.kind !== 'prefix') continue;
    if (locationsIn(between).some((outer) => outer.kind === 'firm' || isHandedOn(outer, unit))) continue;
    if (isHandedOn(each, unit)) handedOn.push(each.path);
    else areas.set(each.path, [each, ...locationsIn(between), ...around]);
  }
  const longestFirst = [...areas].sort(([a], [b]) => b.length - a.length);
  return [...level, ...longestFirst.flatMap(([, levels]) => locationsFor(levels, handedOn, unit))];
}

export const addPhpLocations = forServers((server, unit) => {
  const inner = mapLocations(server, ({ kind, path, block }, all) => {
    const levels = locationsIn(all);
    if (levels.some((level) => isHandedOn(level, unit))) return block;
    if (kind === 'firm') return covering(block, levels, unit);
    if (kind === 'exact' && /\.php(\/|$)/.test(path) && !has(block, /^(try_files|alias|rewrite)$/))
      return [...block, ...running(unit)];
    if (kind !== 'pattern' || aliasedIn(levels)) return block;
    // One for style sheets also matches /x.php/a.css, and must not run x.php.
    const ending = path.includes('php') ? String.raw`\.php(/|$)` : String.raw`\.php$`;
    return [...block, location('pattern', ending, [...rulesFor(levels), ...running(unit)])];
  });
  return covering(inner, [], unit);
});
