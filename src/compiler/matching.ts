// Which location nginx gives a URI to, as far as JavaScript reads a pattern as PCRE does. Only warnings rest on this.

import { createContext, Script } from 'node:vm';
import { orNothing } from '../errors/or-nothing.ts';
import { isPrefix, locationsIn } from './locations.ts';
import type { Directive, Location } from './model.ts';

const compiled = new Map<string, RegExp | undefined>();

function regExpOf(pattern: string): RegExp | undefined {
  const [, flags = '', source = ''] = /^((?:\(\?[is]+\))*)(.*)$/s.exec(pattern) ?? [];
  return orNothing(() => new RegExp(source.replaceAll('(?P<', '(?<'), [...new Set(flags.match(/[is]/g))].join('')));
}

export function matches({ path, ignoresCase }: Pick<Location, 'path' | 'ignoresCase'>, uri: string): boolean {
  const pattern = ignoresCase ? `(?i)${path}` : path;
  if (!compiled.has(pattern)) compiled.set(pattern, regExpOf(pattern));
  return compiled.get(pattern)?.test(uri) ?? false;
}

/** The location that takes a URI, and then those around it. */
export function locationsFor(level: Directive[], uri: string): Location[] {
  const all = locationsIn(level);
  const entered = (each: Location | undefined) => (each ? [...locationsFor(each.block, uri), each] : []);
  const exact = all.find(({ kind, path }) => kind === 'exact' && path === uri);
  const [longest] = all
    .filter((each) => isPrefix(each) && uri.startsWith(each.path))
    .sort((a, b) => b.path.length - a.path.length);
  const found = entered(exact ?? longest);
  if (longest?.kind === 'noregex' || !found.every(isPrefix)) return found;
  const pattern = all.find((each) => each.kind === 'pattern' && matches(each, uri));
  return pattern ? entered(pattern) : found;
}

/** A sample path that a pattern matches, built from its first alternatives. Undefined if that finds none. */
export function exampleOf(each: Location): string | undefined {
  let text = each.path.replace(/^\(\?[is]+\)|\(\?<?[!=]([^()]|\([^()]*\))*\)/g, '');
  for (const group = /\((?:\?(?::|P?<\w+>))?([^()|]*)[^()]*\)([?*]?)/; group.test(text); )
    text = text.replace(group, (_, first, optional) => (optional ? '' : first));
  const [first = ''] = text.split('|');
  const path = first.replace(/\\d|\[0-9\]|(\[[^\]]*\]|\\[wS]|\.)|\\(.)|[$^*+?]|\{[\d,]+\}/g, (all, any, escaped) =>
    any ? 'a' : (escaped ?? (/d|9\]/.test(all) ? '1' : '')),
  );
  const named = path.endsWith('/') || path.endsWith('/.') ? `${path}a` : path;
  return [named, path, `/a${named}`].find((uri) => uri.startsWith('/') && matches(each, uri));
}

let context: { work?: () => void } | undefined;

/** An owner's pattern may backtrack for ever, and a search for warnings must not make the file exceed its budget. */
export function withTimeout(work: () => void): void {
  context ??= createContext({});
  try {
    new Script('work()').runInContext(Object.assign(context, { work }), { timeout: 500 });
  } catch (error) {
    // It comes from another context, so `instanceof Error` fails.
    if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
  }
}
