// Checks the finished tree independently, so that no bug in a pass or in their order can open a way out of the home.
import type { Unit } from './facts.ts';
import { type Block, type Directive, has, isFolder, named } from './model.ts';
import { aliasedBytes, climbing, fileTestedBy, isDoubtful, leaving, namesFile, outside } from './path-guards.ts';
import { withAncestors } from './visit.ts';

/** Refuses each path of an owner's site that no guard covers. */
export function verify(tree: Directive[], { site: { tenant, homeTarget, folders }, findings }: Unit): Directive[] {
  const home = homeTarget ?? tenant.home;
  const maps = new Map(
    named(tree, 'map').flatMap((map) => (map.purpose ? [[`\${${map.args[1]?.slice(1)}}`, map]] : [])),
  );
  /** What a word tests against a pattern, if it is a guard. */
  const testedBy = (word: string, bad: string) =>
    has(maps.get(word)?.block, `~${bad}`) ? maps.get(word)?.args[0] : undefined;
  const isHome = (path: string) => !isDoubtful(path) && `${path}/`.startsWith(`${home}/`);

  function isCovered(each: Directive, around: Block[]): boolean {
    const { name, args, purpose } = each;
    const [first = ''] = args;
    const tested = fileTestedBy(each)?.path;
    if (tested !== undefined) return isHome(tested) || isOwnTest(tested) || Boolean(testedBy(tested, leaving(home)));
    if (name === 'auth_basic_user_file') return !isDoubtful(first) && first.startsWith(`${folders.passwords}/`);
    if (isFolder(each)) {
      const [, front = '', path = ''] = /^((?:\$\{\w+\})*)(.*)$/s.exec(first) ?? [];
      const tests = (value: string, bad: string) => front.split(/(?=\$)/).some((word) => testedBy(word, bad) === value);
      const staysHome = (isHome(path) && path !== home) || purpose === 'upstream link' || tests(path, outside(home));
      return staysHome && tests('$uri', climbing(aliasedBytes(around)));
    }
    // Any other map of jsite's yields either a dead path or its default.
    const passedOn = (word: string) => maps.get(word)?.block?.at(-1)?.args[0];
    const isSafe = (word: string | undefined): boolean =>
      word !== undefined &&
      (word === '$uri' ||
        !isDoubtful(word) ||
        Boolean(testedBy(word, climbing(aliasedBytes(around)))) ||
        isSafe(passedOn(word)));
    return name !== 'include' && args.every((word, at) => !namesFile(each, at) || isSafe(word.replace(/\/$/, '')));
  }

  for (const [each, around] of withAncestors(tree)) {
    if (!around.some(({ purpose }) => purpose === 'own page') && !isCovered(each, around))
      findings.refuse(each, 'names a path that jsite cannot keep within the home. Write it in a simpler way.');
  }
  return tree;
}

/** These are made of a folder that is guarded, and the URI. */
const isOwnTest = (path: string) => /^\$(request_filename|jsite_php_file)$/.test(path);
