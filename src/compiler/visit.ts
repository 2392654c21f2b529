import type { Directive } from './model.ts';

/** What is in force in a block: for each name, the directives of the innermost block that has any. */
export type Scope = ReadonlyMap<string, Directive[]>;

export function within(outer: Scope, level: Directive[]): Scope {
  const own = new Map<string, Directive[]>();
  for (const each of level) {
    // Unlike nginx, jsite lets a block add parameters to the outer ones.
    if (!own.has(each.name)) own.set(each.name, each.name.endsWith('_param') ? [...(outer.get(each.name) ?? [])] : []);
    own.get(each.name)?.push(each);
  }
  return new Map([...outer, ...own]);
}

export const settingIn = (scope: Scope, name: string) => scope.get(name)?.at(-1)?.args[0];

/** A location's `=`, `^~`, `~` or `~*`, and its path or pattern. */
export const matchOf = ({ args: [first = '', second] }: Directive) =>
  second === undefined ? { modifier: '', path: first } : { modifier: first, path: second };

export const isPattern = (location: Directive) => matchOf(location).modifier.startsWith('~');

/** A location's own directives, with those of its `if` and `limit_except` blocks. */
export const rulesOf = ({ block = [] }: Directive) =>
  block.flatMap((each) => (/^(if|limit_except)$/.test(each.name) ? [each, ...(each.block ?? [])] : each));
