// What a location is there for, as far as its words tell.
import type { Directive } from './model.ts';
import { matchOf, rulesOf } from './visit.ts';

export const leadsAway = ({ name }: Directive) => /^(\w+_pass|root|alias|try_files)$/.test(name);

/** Whether a location says for itself where its content comes from. */
export const reroutes = ({ block = [] }: Directive) => block.some(leadsAway);

export const asksWho = ({ name, args }: Directive) =>
  /^(auth_basic|auth_request|allow)$/.test(name) && args[0] !== 'off';
export const refuses = ({ name, args }: Directive) =>
  /^(deny|internal)$/.test(name) || (name === 'return' && /^4(01|03|44)$/.test(args[0] ?? ''));
const turnsAway = (each: Directive) => refuses(each) || /^limit_(req|conn)$/.test(each.name);
export const restricts = (location: Directive) => rulesOf(location).some((each) => asksWho(each) || turnsAway(each));

/** Whether a pattern spells out the route's first folder, alone or among others as in `^/(cgi|wsx)/`. */
export function namesRoute(location: Directive, route: string): boolean {
  const folder = route.split('/')[1]?.replaceAll('.', String.raw`\\?\.`);
  const spelt = new RegExp(String.raw`/\+?(\((\?(:|P?<\w+>))?([^()|]*\|)*)?${folder}(?![\w-])`, 'i');
  return Boolean(folder) && spelt.test(matchOf(location).path);
}
