import type { Findings } from '../findings.ts';
import { asksWho, namesRoute, refuses, reroutes, restricts } from '../locations.ts';
import { type Directive, named } from '../model.ts';
import { isPattern, matchOf, rulesOf } from '../visit.ts';

/** /cgi/ and /wsx/ lead to the same programs, so a password on one alone keeps nobody from them. */
export function warnOfOtherWay(locations: Directive[], route: string, other: string, findings: Findings): void {
  /** What a location takes of a route's paths: all, those with a certain start, or nothing. */
  function partOf(each: Directive, of: string): string | undefined {
    if (isPattern(each)) return namesRoute(each, of) ? '' : undefined;
    const { path } = matchOf(each);
    return `${path}/`.startsWith(of) ? path.slice(of.length) : undefined;
  }
  const decides = (each: Directive) => restricts(each) || named(each.block, 'auth_basic').length > 0 || reroutes(each);
  const decided = locations.filter(decides).flatMap((each) => partOf(each, other) ?? []);
  for (const each of locations) {
    const part = partOf(each, route);
    if (part === undefined || reroutes(each) || decided.some((start) => part.startsWith(start) || isPattern(each)))
      continue;
    // Closing a whole route hides no program in particular.
    const closes = (part !== '' || isPattern(each)) && rulesOf(each).some(refuses);
    if (!closes && !rulesOf(each).some(asksWho)) continue;
    const advice = `Repeat them in "location ${other}${part} { }", or write "auth_basic off;" there to leave it open`;
    findings.warn(each, `has access rules, but ${other} runs the same programs without them. ${advice}.`);
  }
}
