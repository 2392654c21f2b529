// Predicates on locations and their rules.
import { type Directive, has, isLocation, type Location } from './model.ts';

type Level = Pick<Directive, 'block'>;

export const locationsIn = (directives: Directive[]) => directives.filter(isLocation);

export const isPrefix = ({ kind }: Location) => kind === 'prefix' || kind === 'noregex';

/** Whether it is the catch-all `location /`. */
export const isLast = (each: Location) => isPrefix(each) && each.path === '/';

/** A block's own directives, with those of its `if` and `limit_except` blocks. */
export const rulesOf = ({ block = [] }: Level) =>
  block.flatMap((each) => (/^(if|limit_except)$/.test(each.name) ? [each, ...(each.block ?? [])] : each));

export const breaksOff = (level: Level) =>
  rulesOf(level).some(({ name, args }) => name === 'break' || (name === 'rewrite' && args[2] === 'break'));

export const isUrl = (target: string) => /^(https?:|\$scheme)/.test(target);

/** Whether a `rewrite` answers with a redirect. */
export const redirects = ({ args: [, target = '', flag = ''] }: Directive) =>
  isUrl(target) || /^(redirect|permanent)$/.test(flag);

/** Whether a `return` ends every request there. */
export const alwaysReturns = (level: Level) => has(level.block, 'return') && !breaksOff(level);

export const leadsAway = /^(\w+_pass|root|alias|try_files)$/;

/** Whether a location sets its own source of content. */
export const reroutes = ({ block }: Location) => has(block, leadsAway);

export const asksWho = ({ name, args }: Directive) =>
  /^(auth_basic|auth_request|allow)$/.test(name) && args[0] !== 'off';
export const refuses = ({ name, args }: Directive) =>
  /^(deny|internal)$/.test(name) || (name === 'return' && /^4(01|03|44)$/.test(args[0] ?? ''));
const turnsAway = (each: Directive) => refuses(each) || /^limit_(req|conn)$/.test(each.name);
export const restricts = (location: Location) => rulesOf(location).some((each) => asksWho(each) || turnsAway(each));

/** Whether a pattern spells out the route's first folder, alone or among others as in `^/(cgi|wsx)/`. */
export function namesRoute(location: Location, route: string): boolean {
  const folder = route.split('/')[1]?.replaceAll('.', String.raw`\\?\.`);
  const literal = new RegExp(String.raw`/\+?(\((\?(:|P?<\w+>))?([^()|]*\|)*)?${folder}(?![\w-])`, 'i');
  return Boolean(folder) && literal.test(location.path);
}

/** Whether a rule's new URI, which may have variables in it, can be one that a location takes. */
export function mayLeadInto(uri: string, { kind, path }: Location): boolean {
  const [start = ''] = uri.split('$', 1);
  return (
    /^[/$]/.test(uri) && (kind === 'pattern' || start.startsWith(path) || (start !== uri && path.startsWith(start)))
  );
}

/** A path as a regular expression. */
export const literally = (path: string) => path.replace(/[^\w/\u0080-\uffff-]/g, '\\$&');
