// A route is a path that leads to programs or to a service. nginx gives a request to one location alone, and a route's
// own would win over the owner's `location /cgi` or `location ~ ^/cgi/admin`, with the password in it.

import type { Findings } from '../findings.ts';
import { asksWho, leadsAway, namesRoute, reroutes, restricts } from '../locations.ts';
import { block, type Directive, named } from '../model.ts';
import { isPattern, matchOf, rulesOf } from '../visit.ts';
import { warnOfOtherWay } from './other-way.ts';
import { warnOfWellKnown } from './well-known.ts';

/** With the rules of the location around it that nginx would not hand down. */
function nestedIn({ block: outer = [] }: Directive, pattern: Directive): Directive {
  const own = pattern.block ?? [];
  const hasOwnLimit = named(own, 'limit_except').length > 0;
  const kept = outer.filter(
    ({ name }) => /^(if|set|rewrite|return)$/.test(name) || (name === 'limit_except' && !hasOwnLimit),
  );
  return { ...pattern, block: [...own, ...kept] };
}

/** After a pattern's literal start: a wildcard, perhaps in groups, an exception, or nothing. */
const goesOnWithAnything = /^\^[\w/-]*((\((\?(:|P?<\w+>))?)*(\.|\[[^\]]*\]|\\[wS])[*+]|\(\?!|$)/;

/** A rule for file names, such as one against dot files, is not read as one for programs. */
function mayReach(location: Directive, route: string): boolean {
  const { modifier, path } = matchOf(location);
  if (!isPattern(location)) return modifier !== '=' && route.startsWith(path);
  const start = /^\^(\/[\w/-]*)/.exec(path)?.[1];
  if (start !== undefined) return route.startsWith(start) && goesOnWithAnything.test(path);
  return rulesOf(location).some(asksWho) || !path.includes('\\.');
}

class Coverage {
  readonly #route: string;
  /** The other routes below it. */
  readonly #inner: string[];
  readonly #findings: Findings;
  /** The locations that have been made to hold for the route. */
  readonly #taken = new Set<Directive>();

  constructor(route: string, all: string[], findings: Findings) {
    this.#route = route;
    this.#inner = all.filter((each) => each !== route && each.startsWith(route));
    this.#findings = findings;
  }

  #isWithin = (each: Directive) => {
    const isBelow = (route: string) => matchOf(each).path.startsWith(route);
    return each.name === 'location' && !isPattern(each) && isBelow(this.#route) && !this.#inner.some(isBelow);
  };
  #isTop = (each: Directive) =>
    this.#isWithin(each) && matchOf(each).path === this.#route && matchOf(each).modifier !== '=';

  /** Gives the server a location for the route, with the rules of the one for its path without the slash. */
  withLocation(server: Directive[]): Directive[] {
    if (server.some(this.#isTop)) return server;
    const bare = named(server, 'location').find(
      (each) => /^(\^~)?$/.test(matchOf(each).modifier) && `${matchOf(each).path}/` === this.#route,
    );
    if (!bare || (reroutes(bare) && !restricts(bare))) return [block('location', ['^~', this.#route], []), ...server];
    this.#taken.add(bare);
    const rules = bare.block?.filter((each) =>
      each.name === 'location' ? isPattern(each) || this.#isWithin(each) : !leadsAway(each),
    );
    return [{ ...bare, args: ['^~', this.#route], block: rules }, ...server];
  }

  /** Repeats the patterns that name the route in each of its locations, where nginx looks first. */
  withPatterns(server: Directive[], written: Directive[]): Directive[] {
    const locations = named(written, 'location');
    const isNamed = (each: Directive) => namesRoute(each, this.#route);
    const patterns = locations
      .filter(isPattern)
      .filter((each) => (restricts(each) ? isNamed(each) || this.#route === '/' : isNamed(each) && !reroutes(each)));
    if (patterns.length === 0) return server;
    for (const each of patterns) this.#taken.add(each);
    if (this.#route === '/') warnOfWellKnown(patterns, locations, this.#findings);
    const modifiers = new Map(locations.map(matchOf).map(({ path, modifier }) => [path, modifier]));
    return server.map((each) => {
      if (!this.#isWithin(each) || reroutes(each) || matchOf(each).modifier === '=') return each;
      // With "^~" for a part of the route, or with rules that a pattern's would replace, the owner has asked for no patterns.
      // Without "^~" nginx tries the others by itself.
      const modifier = modifiers.get(matchOf(each).path);
      const isException = modifier === '^~' && (this.#route === '/' || !this.#isTop(each) || restricts(each));
      if (isException && this.#isTop(each)) for (const pattern of patterns.filter(restricts)) this.#warn(pattern);
      const wanted = isException ? [] : modifier === undefined ? patterns : patterns.filter(restricts);
      return { ...each, block: [...(each.block ?? []), ...wanted.map((pattern) => nestedIn(each, pattern))] };
    });
  }

  warnOfGaps(written: Directive[]): void {
    const isSettled = written.some(
      (each) => this.#isTop(each) && (restricts(each) || named(each.block, 'auth_basic').length > 0),
    );
    for (const each of named(written, 'location')) {
      const covers = this.#taken.has(each) || this.#isWithin(each);
      if (restricts(each) && covers) this.#warnOfLongerPaths(each);
      else if (restricts(each) && !isSettled && mayReach(each, this.#route)) this.#warn(each);
      if (!covers && !this.#inner.some((route) => matchOf(each).path.startsWith(route))) this.#warnOfNested(each);
    }
  }

  #warn(location: Directive): void {
    const route = this.#route;
    const advice = `Repeat them in "location ${route} { }", or write "auth_basic off;" there to leave it open`;
    this.#findings.warn(location, `has access rules that do not hold for ${route}. ${advice}.`);
  }

  #warnOfNested(outer: Directive): void {
    for (const each of named(outer.block, 'location')) {
      const isMeant = isPattern(each)
        ? namesRoute(each, this.#route)
        : `${matchOf(each).path}/`.startsWith(this.#route);
      if (isMeant && restricts(each))
        this.#findings.warn(each, `is never reached for ${this.#route}. Move it out of the location around it.`);
      this.#warnOfNested(each);
    }
  }

  /** A program also runs for its path with a slash and anything after it. */
  #warnOfLongerPaths(location: Directive): void {
    const { modifier, path } = matchOf(location);
    if (!/^\/(cgi|wsx)\/$/.test(this.#route)) return;
    const cause = 'does not hold with a "/" after the name, which runs the same program.';
    if (modifier === '=') this.#findings.warn(location, `${cause} Remove its "=".`);
    else if (isPattern(location) && /[\w)]\$$/.test(path) && !/\.[*+]\)*\??\$$/.test(path))
      this.#findings.warn(location, `${cause} End it with "(/|$)".`);
  }
}

/**
 * Makes the rules that name a route hold for it, and warns of others that seem to. A whole server has only the routes
 * that it gives a location.
 */
export function coverRoutes(written: Directive[], routes: string[], isWhole: boolean, findings: Findings): Directive[] {
  const locations = named(written, 'location');
  const leadsTo = (route: string) => (each: Directive) =>
    !isPattern(each) && matchOf(each).path.startsWith(route) && !reroutes(each);
  const served = routes.filter((route) => !isWhole || locations.some(leadsTo(route)));
  if (served.includes('/cgi/') && served.includes('/wsx/')) {
    warnOfOtherWay(locations, '/cgi/', '/wsx/', findings);
    warnOfOtherWay(locations, '/wsx/', '/cgi/', findings);
  }
  return served.reduceRight((server, route) => {
    const coverage = new Coverage(route, routes, findings);
    const covered = coverage.withPatterns(isWhole ? server : coverage.withLocation(server), written);
    coverage.warnOfGaps(written);
    return covered;
  }, written);
}
