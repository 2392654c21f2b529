// nginx gives a request to one location alone, and a route's own would win over the owner's `location /cgi` or
// `location ~ ^/cgi/admin`, with the password in it. So such rules are applied to the route, and near misses get a warning.
import type { Findings } from '../findings.ts';
import {
  asksWho,
  isPrefix,
  leadsAway,
  locationsIn,
  namesRoute,
  refuses,
  reroutes,
  restricts,
  rulesOf,
} from '../locations.ts';
import { type Directive, has, isLocation, type Location, location, named } from '../model.ts';
import { routesOf } from '../routes.ts';
import { everyDirective, forServers } from '../visit.ts';
import { warnOfWellKnown } from './well-known.ts';

/** Adds the outer location's rules that nginx does not inherit. */
function nestedIn(outer: Location, pattern: Location): Location {
  const kept = has(pattern.block, 'limit_except')
    ? /^(if|set|rewrite|return)$/
    : /^(if|set|rewrite|return|limit_except)$/;
  return { ...pattern, block: [...pattern.block, ...named(outer.block, kept)] };
}

/** After a pattern's literal start: a wildcard, perhaps in groups, an exception, or nothing. */
const goesOnWithAnything = /^\^[\w/-]*((\((\?(:|P?<\w+>))?)*(\.|\[[^\]]*\]|\\[wS])[*+]|\(\?!|$)/;

/** Whether its access rules seem meant for the route. A rule for file names, such as one against dot files, is not. */
function mayReach(each: Location, route: string): boolean {
  const { kind, path } = each;
  if (!restricts({ ...each, block: each.block.filter(({ name, args }) => `${name} ${args}` !== 'allow all') }))
    return false;
  if (kind !== 'pattern') return kind !== 'exact' && route.startsWith(path);
  const start = /^\^(\/[\w/-]*)/.exec(path)?.[1];
  if (start !== undefined) return route.startsWith(start) && goesOnWithAnything.test(path);
  return rulesOf(each).some(asksWho) || !path.includes('\\.');
}

const decides = (each: Location) => restricts(each) || has(each.block, 'auth_basic');
const repeatIn = (path: string) =>
  `Repeat them in "location ${path} { }", or write "auth_basic off;" there to leave it open.`;

class Coverage {
  readonly #route: string;
  /** The other routes below it. */
  readonly #inner: string[];
  readonly #written: Location[];
  readonly #findings: Findings;
  /** The locations whose rules have been applied to the route. */
  readonly #taken = new Set<Location>();

  constructor(route: string, all: string[], written: Location[], findings: Findings) {
    this.#route = route;
    this.#inner = all.filter((each) => each !== route && each.startsWith(route));
    this.#written = written;
    this.#findings = findings;
  }

  #isInner = ({ path }: Location) => this.#inner.some((route) => path.startsWith(route));
  #isWithin = (each: Location) => each.kind !== 'pattern' && each.path.startsWith(this.#route) && !this.#isInner(each);
  #isTop = (each: Location) => isPrefix(each) && each.path === this.#route;

  /** Gives the server a location for the route, with the rules of the one for its path without the slash. */
  withLocation(server: Directive[]): Directive[] {
    if (locationsIn(server).some(this.#isTop)) return server;
    const bare = locationsIn(server).find((each) => isPrefix(each) && `${each.path}/` === this.#route);
    if (!bare || (reroutes(bare) && !restricts(bare))) return [location('noregex', this.#route), ...server];
    this.#taken.add(bare);
    const rules = bare.block.filter((each) =>
      isLocation(each) ? each.kind === 'pattern' || this.#isWithin(each) : !leadsAway.test(each.name),
    );
    return [{ ...location('noregex', this.#route, rules), line: bare.line }, ...server];
  }

  /** Repeats the patterns that name the route in each of its locations, where nginx looks first. */
  withPatterns(server: Directive[]): Directive[] {
    const isNamed = (each: Location) => namesRoute(each, this.#route);
    const patterns = this.#written
      .filter(({ kind }) => kind === 'pattern')
      .filter((each) => (restricts(each) ? isNamed(each) || this.#route === '/' : isNamed(each) && !reroutes(each)));
    if (patterns.length === 0) return server;
    for (const each of patterns) this.#taken.add(each);
    if (this.#route === '/') warnOfWellKnown(patterns, this.#written, this.#findings);
    const kinds = new Map(this.#written.map(({ path, kind }) => [path, kind]));
    return server.map((each) => {
      if (!isLocation(each) || !this.#isWithin(each) || reroutes(each) || each.kind === 'exact') return each;
      // With "^~" for a part of the route, or with rules that a pattern's would replace, the owner has asked for no patterns.
      // Without "^~" nginx tries the others by itself.
      const kind = kinds.get(each.path);
      const isException = kind === 'noregex' && (this.#route === '/' || !this.#isTop(each) || restricts(each));
      if (isException && this.#isTop(each)) for (const pattern of patterns.filter(restricts)) this.#warn(pattern);
      const wanted = isException ? [] : kind ? patterns.filter(restricts) : patterns;
      return { ...each, block: [...each.block, ...wanted.map((pattern) => nestedIn(each, pattern))] };
    });
  }

  warnOfGaps(): void {
    const isSettled = this.#written.some((each) => this.#isTop(each) && decides(each));
    for (const each of this.#written) {
      const covers = this.#taken.has(each) || this.#isWithin(each);
      if (restricts(each) && covers) this.#warnOfLongerPaths(each);
      else if (restricts(each) && !isSettled && mayReach(each, this.#route)) this.#warn(each);
      if (covers || this.#isInner(each)) continue;
      for (const inner of locationsIn(everyDirective(each.block))) {
        if (restricts(inner) && partOf(inner, this.#route) !== undefined)
          this.#findings.warn(inner, `is never reached for ${this.#route}. Move it out of the location around it.`);
      }
    }
  }

  #warn(each: Location): void {
    this.#findings.warn(each, `has access rules that do not hold for ${this.#route}. ${repeatIn(this.#route)}`);
  }

  /** A program also runs for its path with a slash and anything after it. */
  #warnOfLongerPaths(each: Location): void {
    if (!/^\/(cgi|wsx)\/$/.test(this.#route)) return;
    const cause = 'does not hold with a "/" after the name, which runs the same program.';
    if (each.kind === 'exact') this.#findings.warn(each, `${cause} Remove its "=".`);
    else if (each.kind === 'pattern' && /[\w)]\$$/.test(each.path) && !/\.[*+]\)*\??\$$/.test(each.path))
      this.#findings.warn(each, `${cause} End it with "(/|$)".`);
  }
}

/** The start of the paths below a route that a location takes: '' for all, undefined for none. */
function partOf(each: Location, route: string): string | undefined {
  if (each.kind === 'pattern') return namesRoute(each, route) ? '' : undefined;
  return `${each.path}/`.startsWith(route) ? each.path.slice(route.length) : undefined;
}

/** /cgi/ and /wsx/ lead to the same programs, so a password on one alone keeps nobody from them. */
function warnOfOtherWay(written: Location[], route: string, other: string, findings: Findings): void {
  const decided = written
    .filter((each) => decides(each) || reroutes(each))
    .flatMap((each) => partOf(each, other) ?? []);
  for (const each of written) {
    const [part, isPattern] = [partOf(each, route), each.kind === 'pattern'];
    if (part === undefined || reroutes(each) || decided.some((start) => part.startsWith(start) || isPattern)) continue;
    // Closing a whole route hides no program in particular.
    if (rulesOf(each).some((rule) => asksWho(rule) || (refuses(rule) && (part !== '' || isPattern))))
      findings.warn(
        each,
        `has access rules, but ${other} runs the same programs without them. ${repeatIn(other + part)}`,
      );
  }
}

/** A whole server has only the routes that it gives a location. */
export const coverRoutes = forServers((server, unit) => {
  const { isWhole, findings } = unit;
  const [written, routes] = [locationsIn(server), routesOf(unit).map(({ path }) => path)];
  const leadsTo = (route: string) => (each: Location) =>
    each.kind !== 'pattern' && each.path.startsWith(route) && !reroutes(each);
  const served = routes.filter((route) => !isWhole || written.some(leadsTo(route)));
  if (served.includes('/cgi/') && served.includes('/wsx/')) {
    warnOfOtherWay(written, '/cgi/', '/wsx/', findings);
    warnOfOtherWay(written, '/wsx/', '/cgi/', findings);
  }
  return served.reduceRight((rules, route) => {
    const coverage = new Coverage(route, routes, written, findings);
    const covered = coverage.withPatterns(isWhole ? rules : coverage.withLocation(rules));
    coverage.warnOfGaps();
    return covered;
  }, server);
});
