// The locations that run a site's .php files. nginx gives a request to one location alone, so a single one for all scripts
// would take them out from under the passwords and other rules of the owner's locations. Each of those gets its own.
import type { Unit } from '../facts.ts';
import { literally, locationsIn, reroutes, restricts, rulesOf } from '../locations.ts';
import { block, type Directive, directive, has, isLocation, type Location, location, map, named } from '../model.ts';
import { isRouted } from '../routes.ts';
import { rulesForPages, rulesForScripts } from '../script-rules.ts';
import { aliasedIn, deciding, everyDirective, forServers, inForce, mapLocations, withAncestors } from '../visit.ts';
import { fallbackOf, orFallback } from './php-fallback.ts';
import { passToPhp } from './php-pool.ts';

/** For the `http` block. It keeps the value of its first use, which is the URI that the visitor asked for. */
export const firstUriMap = map('$uri', '$jsite_first_uri', { default: '$uri' });

/** `/x.php/more` restarts as `/x.php`, or it would slip past a rule for that file. */
const restartIf = (script: string) =>
  block(
    'if',
    ['(-f', `${script})`],
    [
      directive(
        'rewrite',
        String.raw`(?s)^(?<jsite_restarted>.+?\.php)(?<jsite_extra_path>/.*)`,
        '$jsite_restarted',
        'last',
      ),
    ],
  );

const passing = [directive('fastcgi_split_path_info', String.raw`^(.+?\.php)(/.*)$`), passToPhp];
const running = (orElse: string) => [directive('try_files', '$fastcgi_script_name', orElse), ...passing];
const notFound = directive('return', 404);
/** Under an alias, `try_files` and the usual name of the script both go wrong. */
const runningUnderAlias = [
  block('if', ['(!-f', '$request_filename)'], [notFound]),
  directive('fastcgi_param', 'SCRIPT_FILENAME', '$request_filename'),
  ...passing,
];

const isHandedOn = (each: Location, unit: Unit) =>
  has(each.block, /_pass$/) || (each.kind !== 'pattern' && isRouted(each.path, unit) && !reroutes(each));

class PhpLocations {
  /** For URIs that name no existing script. nginx takes named locations only in a server. */
  readonly forMissing: Location[] = [];
  readonly #server: Directive[];
  readonly #unit: Unit;

  constructor(server: Directive[], unit: Unit) {
    this.#server = server;
    this.#unit = unit;
  }

  /** An inner location would inherit `expires`, which is for static files. */
  #rulesFor(levels: Location[]): Directive[] {
    const [expires = directive('expires', 'off')] = named(this.#server, 'expires');
    return [...rulesForScripts(levels), ...(deciding(levels, 'expires') ? [expires] : [])];
  }

  /** A URI that names no script is handled like any page, unless a rewrite made it: that could loop. */
  #asPage(levels: Location[]): { rules: Directive[]; leadsOn: boolean } {
    const rules = levels.length > 0 ? rulesForPages(levels) : named(this.#server, 'try_files');
    const fallback = fallbackOf(this.#unit);
    const leadsOn = named(rulesOf({ block: rules }), /^(rewrite|try_files)$/).some(({ line }) => line);
    const giveUp = block(
      'if',
      ['($uri', '!=', '$jsite_first_uri)'],
      [fallback ? directive('rewrite', '^', fallback, 'last') : notFound],
    );
    const last = has(rules, 'try_files') ? [] : [directive('try_files', '$uri', orFallback(this.#unit))];
    return { rules: leadsOn ? [giveUp, ...rules] : [...rules, ...last], leadsOn };
  }

  #running(levels: Location[]): Directive[] {
    const { rules, leadsOn } = this.#asPage(levels);
    const name = `@jsite_page_${this.forMissing.length}`;
    if (leadsOn) this.forMissing.push(location('named', name, rules));
    return [...this.#rulesFor(levels), ...running(leadsOn ? name : orFallback(this.#unit))];
  }

  /** Empty where the location serves some other file under a script's name. */
  #runningExact(own: Directive[], aliased: Location | undefined): Directive[] {
    const [tried] = named(own, 'try_files')[0]?.args ?? [];
    const [file = '.php'] = named(own, 'alias')[0]?.args ?? [];
    if (has(own, 'rewrite') || !file.endsWith('.php') || !/^\$(uri|fastcgi_script_name)$|\.php$/.test(tried ?? '$uri'))
      return [];
    return aliased ? runningUnderAlias : tried ? passing : running(orFallback(this.#unit));
  }

  /** For the scripts under the innermost of these prefix locations, or with none for those of the whole server. */
  #locationsFor(levels: Location[], handedOn: string[]): Directive[] {
    const [prefix, aliased] = [levels[0]?.path ?? '/', aliasedIn(levels)];
    const exceptions = handedOn.filter((path) => path.startsWith(prefix)).map((path) => `(?!${literally(path)})`);
    const start = `(?s)^(?=${literally(prefix)})${exceptions.join('')}${aliased ? `${literally(aliased.path)}(?!\\.\\./)` : ''}`;
    const matching = (end: string, rules: Directive[]) =>
      location('pattern', `${start}(?<jsite_script>.*?\\.php)${end}`, rules);
    // In a location with a regular expression, an alias names the whole file.
    const ofScript = (each: Directive) =>
      each.name === 'alias' ? { ...each, args: [`${each.args[0]}$jsite_script`] } : each;
    const withPath = aliased
      ? [...inForce(levels, 'alias').map(ofScript), restartIf('$request_filename'), notFound]
      : [restartIf('$document_root$jsite_script'), ...this.#asPage(levels).rules];
    const script = aliased ? [...this.#rulesFor(levels).map(ofScript), ...runningUnderAlias] : this.#running(levels);
    return [...(prefix.includes('.php') ? [] : [matching('/', withPath)]), matching('(/|$)', script)];
  }

  /**
   * Adds locations to a level where nginx looks for patterns: a server, or the `^~` location that `around` starts with.
   * They come last, so that the owner's own come first, and the longest prefix leads.
   */
  covering(level: Directive[], around: Location[]): Directive[] {
    const areas = new Map([[around[0]?.path ?? '/', around]]);
    const handedOn: string[] = [];
    for (const [each, between] of withAncestors(level)) {
      if (!isLocation(each) || each.kind !== 'prefix') continue;
      if (locationsIn(between).some((outer) => outer.kind === 'noregex' || isHandedOn(outer, this.#unit))) continue;
      if (isHandedOn(each, this.#unit)) handedOn.push(each.path);
      else areas.set(each.path, [each, ...locationsIn(between), ...around]);
    }
    const longestFirst = [...areas].sort(([a], [b]) => b.length - a.length);
    return [...level, ...longestFirst.flatMap(([, levels]) => this.#locationsFor(levels, handedOn))];
  }

  /** Returns the directives of the innermost of these locations, if nginx would look no further for a script. */
  within({ kind, path, block: own }: Location, levels: Location[]): Directive[] {
    if (levels.some((level) => isHandedOn(level, this.#unit))) return own;
    if (kind === 'noregex') return this.covering(own, levels);
    const aliased = aliasedIn(levels);
    if (kind === 'exact' && /\.php(\/|$)/.test(path)) return [...own, ...this.#runningExact(own, aliased)];
    // A pattern's own alias is one file, whatever was asked for.
    if (kind !== 'pattern' || aliased?.kind === 'pattern') return own;
    const rules = this.#rulesFor(levels).filter(({ name }) => name !== 'alias');
    const script = [...rules, ...(aliased ? runningUnderAlias : running(orFallback(this.#unit)))];
    // A pattern for style sheets also matches /x.php/a.css, and must not run x.php.
    if (aliased || !path.includes('php'))
      return [...own, location('pattern', String.raw`(?s)^(?!.*\.php/).*\.php$`, script)];
    // A restart would lose a password that is for a path after the script's name.
    const keepsRules = levels.some(restricts) || has(rules, 'if');
    const withPath = location('pattern', String.raw`(?s)^(?<jsite_script>.*?\.php)/`, [
      restartIf('$document_root$jsite_script'),
      directive('try_files', '$uri', orFallback(this.#unit)),
    ]);
    return [...own, ...(keepsRules ? [] : [withPath]), location('pattern', String.raw`\.php(/|$)`, script)];
  }
}

export const addPhpLocations = forServers((server, unit) => {
  const php = new PhpLocations(server, unit);
  const covered = php.covering(
    mapLocations(server, (each, levels) => php.within(each, locationsIn(levels))),
    [],
  );
  const needsFirstUri = php.forMissing.length > 0 || has(everyDirective(server), 'internal');
  return [
    ...(needsFirstUri ? [directive('set', '$jsite_uri', '$jsite_first_uri')] : []),
    ...covered,
    ...php.forMissing,
  ];
});

/** A request that restarted as `/x.php` gets its PATH_INFO back, and stays out of internal locations. */
export const afterRestart = forServers((server, { maps }) => {
  // The rest of the path is that script's alone, and not that of an error page.
  const extraPath = maps.choose('$jsite_restarted:$uri', [[String.raw`~(?s)^(?!:|(.+):\1$)`, '']], '$jsite_extra_path');
  const withExtraPath = (rule: Directive) =>
    rule.name === 'fastcgi_param' && rule.args[0] === 'PATH_INFO'
      ? { ...rule, args: rule.args.map((word, at) => (at === 1 ? word + extraPath : word)) }
      : rule;
  // nginx lets every request that was rewritten into an internal location.
  const asked = maps.choose('$jsite_first_uri', [[String.raw`~(?s)^(?<jsite_asked>.+?\.php)/`, '$jsite_asked']]);
  const keepOut = block('if', ['($uri', '=', `${asked})`], [notFound]);
  return mapLocations(server, (each, levels) => [
    ...(deciding(levels, 'internal') && has(each.block, 'fastcgi_pass') ? [keepOut] : []),
    ...each.block.map(withExtraPath),
  ]);
});
