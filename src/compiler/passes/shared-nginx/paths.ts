import { join, normalize } from 'node:path';
import type { Tenant } from '../../../contracts/tenant.ts';
import { FileProblem } from '../../../errors/file-problem.ts';
import { type Directive, directive, named } from '../../model.ts';
import { climbing, type Guards, leaving, outside } from '../../path-guards.ts';
import { isPattern, matchOf } from '../../visit.ts';
import { isLevel } from './levels.ts';

const isDoubtful = (path: string) => /\$|\.\./.test(path);
const variablesIn = (text: string) => [...text.matchAll(/\$\{?(\w+)/g)].map(([, name = '']) => name.toLowerCase());

/** How many bytes of a URI an alias in this location replaces. In a regular expression's, the whole URI is added. */
const aliasedBytes = (location: Directive) => (isPattern(location) ? 0 : Buffer.byteLength(matchOf(location).path));

/** The place of the path among the words of a file test, such as `if (-f $a)`, or -1 for another condition. */
function testedWord(words: string[]): number {
  const operator = words[0] === '(' ? 1 : 0;
  return /^\(?!?-[fdex]$/.test(words[operator] ?? '') ? operator + 1 : -1;
}

/**
 * Makes nginx test each path that it builds from an owner's rules. Whatever made a URI, be it a rewrite, an error page,
 * an include or X-Accel-Redirect, it becomes a file's name only through `root` or `alias`. Only `try_files`, `index` and
 * `if` build names in other ways.
 */
export function keepPathsHome(directives: Directive[], tenant: Tenant, home: string, guards: Guards): Directive[] {
  const file = join(tenant.home, 'site.cfg');
  const volatile = directives
    .filter(({ block }) => named(block, 'volatile').length > 0)
    .flatMap(({ args }) => variablesIn(args.at(-1) ?? ''));

  /** A value that may change between the test and the use cannot be tested. */
  function steady(path: string, { name, line }: Directive): string {
    if (!variablesIn(path).some((variable) => volatile.includes(variable))) return path;
    throw new FileProblem(file, line, `"${name}" may not use a volatile map. Copy its value with "set", and use that.`);
  }

  function folder(each: Directive, skipped: number): string {
    const [written = ''] = each.args;
    const path = written.includes('$') ? written : normalize(written);
    const ofUri = guards.prefix('$uri', climbing(skipped));
    if (isDoubtful(path)) return ofUri + guards.prefix(steady(path, each), outside(home)) + path;
    // Without a slash, more letters would make the name of another home. nginx takes one slash off a root.
    return ofUri + (join(path, '/') === `${home}/` ? `${home}${each.name === 'root' ? '//' : '/'}` : path);
  }

  function fileName(word: string, each: Directive, skipped: number): string {
    // try_files looks for a folder only where it finds the slash in its own word.
    const [, name = '', slash] = /^(.*?)(\/?)$/s.exec(word) ?? [];
    return name === '$uri' || !isDoubtful(name) ? word : guards.checked(steady(name, each), climbing(skipped)) + slash;
  }

  function condition(each: Directive): Directive[] {
    const at = testedWord(each.args);
    const word = each.args[at] ?? '';
    const end = at === each.args.length - 1 ? ')' : '';
    const path = end ? word.replace(/\)$/, '') : word;
    if (at < 0 || path === '$request_filename' || (!isDoubtful(path) && `${path}/`.startsWith(`${home}/`)))
      return [each];
    if (!path.startsWith('$') && !path.startsWith(`${home}/`)) {
      tenant.warnings.push(`${file}:${each.line}: "if" finds no file outside the home. Test one in ${tenant.home}.`);
    }
    // nginx works a condition's value out twice, and both times must give the same length.
    const args = each.args.with(at, guards.checked('$jsite_tested', leaving(home)) + end);
    return [
      { ...directive('set', '$jsite_tested', path), line: each.line },
      { ...each, args },
    ];
  }

  /** `inherited` is what the alias in force takes off a URI, and `own` what one in this block would. */
  function guard(level: Directive[], inherited: number, own: number): Directive[] {
    const skipped = named(level, 'alias').length > 0 ? own : named(level, 'root').length > 0 ? 0 : inherited;
    return level.flatMap((each) => {
      const { name, args, block = [] } = each;
      if (isLevel(each)) {
        const guarded = { ...each, block: guard(block, skipped, name === 'location' ? aliasedBytes(each) : own) };
        return name === 'if' ? condition(guarded) : guarded;
      }
      if (name === 'root' || name === 'alias') return { ...each, args: [folder(each, skipped), ...args.slice(1)] };
      if (name !== 'index' && name !== 'try_files') return each;
      // The last word of try_files is a URI to go to.
      const names = name === 'index' ? args.length : args.length - 1;
      return {
        ...each,
        unguarded: args,
        args: args.map((word, at) => (at < names ? fileName(word, each, skipped) : word)),
      };
    });
  }

  return guard(directives, 0, 0);
}
