import { SharedMaps } from './shared-maps.ts';

/** In a folder that nobody can make, and named so that nginx's line in the site's log tells why the file is missing. */
const nowhere = '/dev/null/jsite-refuses-a-path-that-leaves-its-folder';

/**
 * A `..` that starts a path, follows a slash, or follows the `skipped` bytes that an alias takes off. A NUL ends a path
 * for the kernel, and so could hide one.
 */
export const climbing = (skipped = 0) => String.raw`(?s)(?:^|/${skipped ? `|^.{${skipped}}` : ''})\.\.(?:/|$)|\x00`;

/** A path outside the home, or one step from it: a last dot may meet another, and a listing drops the last byte. */
export const outside = (home: string) => String.raw`${climbing()}|^(?!\Q${home}\E/)|/\.(?:\..)?$`;

const mostClimbed = 4;

/** A finished path that is outside the home at any step. It may climb once, by no more folders than it has entered. */
export function leaving(home: string): string {
  const slash = String.raw`(?:/\.?(?=/))*+/`;
  const [down, up] = [String.raw`(?:${slash}(?!\.\.?(?:/|\z))[^/\x00]++)`, String.raw`(?:${slash}\.\.(?=/|\z))`];
  const climbs = Array.from({ length: mostClimbed }, (_, n) => `${down}{${n + 1},}+${up}{${n + 1}}`);
  // The kernel takes no longer path, and a pattern that gave up on one would let it pass.
  return String.raw`(?s)^.{4096}|^(?!\Q${home}\E(?:${climbs.join('|')})?${down}*+(?:/\.?)*+\z)`;
}

/**
 * Variables that test a path each time nginx builds it. Their patterns match only what is bad, because a pattern that
 * matches clears the captures $1 to $9.
 */
export class Guards extends SharedMaps {
  /** For an `if`: true when `tested` is bad. */
  flag(tested: string, bad: string): string {
    return `$${this.#guard(tested, bad, '')}`;
  }

  /** To stand in front of a folder: nothing, or what leads nowhere when `tested` is bad. */
  prefix(tested: string, bad: string): string {
    return `\${${this.#guard(tested, bad, '')}}`;
  }

  /** To stand in place of a path: the same, or one that leads nowhere when it is bad. */
  checked(path: string, bad: string): string {
    return `\${${this.#guard(path, bad, path)}}`;
  }

  #guard(tested: string, bad: string, otherwise: string): string {
    return this.define(tested, [
      [`~${bad}`, nowhere],
      ['default', otherwise],
    ]);
  }
}
