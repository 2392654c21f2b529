// Warnings for access rules that have no effect.
import { basename } from 'node:path';
import type { Unit } from '../../facts.ts';
import { alwaysReturns, asksWho, isLast, isPrefix, locationsIn, redirects, refuses, rulesOf } from '../../locations.ts';
import { exampleOf, locationsFor, matches } from '../../matching.ts';
import { type Block, type Directive, has, isLocation, type Location, named } from '../../model.ts';
import { isRouted } from '../../routes.ts';
import { leadsOut, testsRequestedFile } from '../../script-rules.ts';
import { deciding, everyDirective, inForce, settingIn, withAncestors } from '../../visit.ts';

const isOn = ({ args }: Directive) => args[0] !== 'off';
const isForAll = ({ args }: Directive) => args[0] === 'all';
/** `allow` opens, and closes only with a `deny`. */
const closes = (each: Directive) => (asksWho(each) && each.name !== 'allow') || refuses(each);
const decidesAccess = (each: Location) =>
  rulesOf(each).some(closes) || has(each.block, /^(auth_basic|allow)$/) || alwaysReturns(each);

const pathIn = (each: Location, name: string) =>
  each.kind === 'exact' ? each.path : each.path.replace(/\/?$/, `/${name}`);
const takes = ({ args: [path = ''] }: Directive, uri: string) => matches({ path }, uri);

/** `levels` go from the block that is looked at out to its server. */
export function warnOfHalfRules(levels: Block[], { findings }: Unit): void {
  const own = levels[0]?.block ?? [];
  const lacks = (name: string) => !deciding(levels, name) && !has(everyDirective(own), name);
  for (const each of named(own, 'auth_basic').filter(isOn))
    if (lacks('auth_basic_user_file'))
      findings.warn(each, 'asks for no password by itself. Add "auth_basic_user_file htpasswd;" beside it.');
  for (const each of named(own, 'auth_basic_user_file'))
    if (lacks('auth_basic')) findings.warn(each, 'asks for no password by itself. Add "auth_basic Staff;" beside it.');

  const list = named(own, /^(allow|deny)$/);
  const [first, last] = [list[0], list.findIndex(isForAll)];
  const outer = inForce(levels.slice(1), 'deny');
  const makesException = has(outer, 'deny') && !outer.some(isForAll);
  if (first && last < 0 && !has(list, 'deny') && !makesException && settingIn(levels, 'satisfy') !== 'any')
    findings.warn(first, 'keeps nobody out by itself. Put "deny all;" after it.');
  const late = last < 0 ? undefined : list.slice(last).find(({ name }) => name !== list[last]?.name);
  if (late)
    findings.warn(
      late,
      `is never reached, since the first rule that fits decides. Put it before "${list[last]?.name} all".`,
    );
}

/** nginx rewrites and returns before it checks who is asking. */
export function warnOfEarlyAnswers(each: Location, server: Directive[], { findings }: Unit): void {
  const [rule] = named(each.block, /^(auth_basic|auth_request|deny)$/).filter(isOn);
  const uri = each.kind === 'pattern' ? exampleOf(each) : pathIn(each, 'a');
  if (!rule || uri === undefined) return;
  const leaves = (early: Directive) => {
    const [, target = '', flag] = early.args;
    if (early.name === 'return') return /^2/.test(early.args[0] ?? '');
    const isOpen = !locationsFor(server, target.replace(/\?.*/, '')).some(decidesAccess);
    return flag !== 'break' && !redirects(early) && takes(early, uri) && target.startsWith('/') && isOpen;
  };
  const early = named(each.block, /^(rewrite|return)$/).find(leaves);
  const instead =
    early?.name === 'return' ? 'Put the text in a file' : 'Repeat the rule in a location for the new path';
  if (early) findings.warn(early, `comes before "${rule.name}" is checked, so that keeps nobody out. ${instead}.`);
}

/** A pattern wins over a prefix, and an earlier pattern over a later one. The loser's rules then count for nothing. */
export function warnOfRivals(server: Directive[], { findings }: Unit): void {
  const places = withAncestors(server).flatMap(([each, around]) =>
    isLocation(each) ? [{ each, outer: locationsIn(around).find(isPrefix) }] : [],
  );
  const examples = new Map(places.map(({ each }) => [each, each.kind === 'pattern' ? exampleOf(each) : undefined]));
  const paths = [...new Set(examples.values())].flatMap((path) => path ?? []);
  const below = (prefix: Location, path: string) =>
    path.startsWith(prefix.path) ? path : pathIn(prefix, basename(path));
  for (const { each, outer } of places.filter((it) => it.each.line && rulesOf(it.each).some(closes))) {
    const own = [examples.get(each) ?? []].flat().map((path) => (outer ? below(outer, path) : path));
    const uris = isPrefix(each) ? paths.map((path) => below(each, path)) : own;
    for (const uri of uris.filter((path) => path.startsWith('/'))) {
      const taking = locationsFor(server, uri);
      const rival = taking.find(({ kind }) => kind === 'pattern');
      if (!rival || taking.some(decidesAccess) || taking.some((it) => it.kind === 'noregex' && !taking.includes(each)))
        continue;
      const inPrefix = isLast(each)
        ? 'Move them out of the location, to hold for all'
        : `Write "location ^~ ${each.path}", and repeat that one inside it`;
      const fix = isPrefix(each) ? inPrefix : 'Move it before that one';
      findings.warn(
        each,
        `has access rules that do not hold for ${uri}, which the location on line ${rival.line} takes. ${fix}.`,
      );
      break;
    }
  }
}

/** With `[php]`, a `rewrite` does not apply to a location's scripts. That matters where it is there to turn visitors away. */
export function warnOfScriptsLeftOpen(each: Directive, [parent, outer]: Block[], unit: Unit): void {
  const condition = parent?.name === 'if' ? parent : undefined;
  const level = condition ? outer : parent;
  if (each.name !== 'rewrite' || !isLocation(level) || has(level.block, /_pass$|^return$/)) return;
  const start = isPrefix(level) ? level.path : level.kind === 'pattern' && exampleOf(level);
  const script = start && `${start.replace(/\/?$/, '/')}a.php`;
  if (!script || isRouted(script, unit) || !takes(each, script) || (!isPrefix(level) && !matches(level, script)))
    return;
  const [, target = '', flag] = each.args;
  const turnsAway = /^https?:/.test(target) || (flag !== 'break' && !/\$|\.php|index\./.test(target));
  const isAccessRule = condition
    ? !testsRequestedFile(condition) && !leadsOut(condition, level) && !has(condition.block, 'return')
    : turnsAway;
  if (isAccessRule)
    unit.findings.warn(
      each,
      `does not hold for PHP scripts, such as ${script}. To keep visitors from them too, use "return", as in "return 302 /login;".`,
    );
}
