// The tests that nginx runs each time it builds a path from an owner's rules. Their patterns match only what is bad.
import type { Block, Directive } from './model.ts';
import { aliasedIn } from './visit.ts';

/** In a folder that nobody can make, and named so that nginx's line in the site's log tells why the file is missing. */
export const nowhere = '/dev/null/jsite-refuses-a-path-that-leaves-its-folder';

/**
 * Where a name starts: at the start of a path, after a slash, or after the `skipped` bytes that an alias takes off. As a
 * look back, so that PCRE can skip ahead to the next dot.
 */
export const nameStart = (skipped = 0) => (skipped ? `(?:(?<![^/])|(?<=^.{${skipped}}))` : '(?<![^/])');

/** A NUL ends a path for the kernel, and so could hide a `..`. */
export const climbing = (skipped = 0) => String.raw`(?s)${nameStart(skipped)}\.\.(?:/|$)|\x00`;

/** A path outside the home, or one step from it: a last dot may meet another, and a listing drops the last byte. */
export const outside = (home: string) => String.raw`${climbing()}|^(?!\Q${home}\E/)|/\.(?:\..)?$`;

const maxClimbed = 4;

/** A finished path that is outside the home at any step. It may climb once, by no more folders than it has entered. */
export function leaving(home: string): string {
  const slash = String.raw`(?:/\.?(?=/))*+/`;
  const [down, up] = [String.raw`(?:${slash}(?!\.\.?(?:/|\z))[^/\x00]++)`, String.raw`(?:${slash}\.\.(?=/|\z))`];
  const climbs = Array.from({ length: maxClimbed }, (_, n) => `${down}{${n + 1},}+${up}{${n + 1}}`);
  // The kernel takes no longer path, and a pattern that gave up on one would let it pass.
  return String.raw`(?s)^.{4096}|^(?!\Q${home}\E(?:${climbs.join('|')})?${down}*+(?:/\.?)*+\z)`;
}

/** How many bytes of a URI the alias in force replaces. Where that is a pattern's, the whole URI is added to it. */
export function aliasedBytes(levels: Block[]): number {
  const level = aliasedIn(levels);
  return level && level.kind !== 'pattern' ? Buffer.byteLength(level.path) : 0;
}

export const isDoubtful = (path: string) => /\$|\.\./.test(path);

/** The words of `try_files` or `index` that name files. The last of `try_files` is a URI to go to. */
export const namesFile = ({ name, args }: Directive, at: number) =>
  name === 'index' || (name === 'try_files' && at < args.length - 1);

/** The path that an `if` such as `(-f $a)` tests, with its place among the words, and the `)` that ends its word. */
export function fileTestedBy({ name, args }: Directive) {
  const at = args[0] === '(' ? 2 : 1;
  if (name !== 'if' || !/^\(?!?-[fdex]$/.test(args[at - 1] ?? '')) return undefined;
  const [word = '', end] = [args[at], at === args.length - 1 ? ')' : ''];
  return { at, end, path: end ? word.replace(/\)$/, '') : word };
}
