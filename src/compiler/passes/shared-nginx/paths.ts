import { join, normalize } from 'node:path';
import { FileProblem } from '../../../errors/file-problem.ts';
import { type Block, type Directive, directive, has, isFolder } from '../../model.ts';
import {
  aliasedBytes,
  climbing,
  fileTestedBy,
  isDoubtful,
  leaving,
  namesFile,
  nowhere,
  outside,
} from '../../path-guards.ts';
import { assignedBy, variablesIn } from '../../variables.ts';
import { type Pass, walk } from '../../visit.ts';

/**
 * Makes nginx test each path that it builds from an owner's rules. Whatever made a URI, be it a rewrite, an error page,
 * an include or X-Accel-Redirect, it becomes a file's name only through `root` or `alias`. Only `try_files`, `index` and
 * `if` build names in other ways.
 */
export const keepPathsHome: Pass = (tree, { site: { tenant, homeTarget }, maps, findings }) => {
  const home = homeTarget ?? tenant.home;
  const volatile = tree.filter(({ block }) => has(block, 'volatile')).map(assignedBy);
  /** Leads nowhere when `tested` is bad. */
  const guard = (tested: string, bad: string, otherwise = '') => maps.choose(tested, [[`~${bad}`, nowhere]], otherwise);

  /** A value that may change between the test and the use cannot be tested. */
  function steady(path: string, { name, line }: Directive): string {
    if (!variablesIn(path).some((variable) => volatile.includes(variable))) return path;
    throw new FileProblem(
      findings.file,
      line,
      `"${name}" may not use a volatile map. Copy its value with "set", and use that.`,
    );
  }

  function folder(each: Directive, skipped: number): string {
    const [written = ''] = each.args;
    const path = written.includes('$') ? written : normalize(written);
    const ofUri = guard('$uri', climbing(skipped));
    if (isDoubtful(path)) return ofUri + guard(steady(path, each), outside(home)) + path;
    // Without a slash, more letters would make the name of another home. nginx takes one slash off a root.
    return ofUri + (join(path, '/') === `${home}/` ? `${home}${each.name === 'root' ? '//' : '/'}` : path);
  }

  function fileName(word: string, each: Directive, skipped: number): string {
    // try_files looks for a folder only where it finds the slash in its own word.
    const [, name = '', slash] = /^(.*?)(\/?)$/s.exec(word) ?? [];
    return name === '$uri' || !isDoubtful(name) ? word : guard(steady(name, each), climbing(skipped), name) + slash;
  }

  function leave(each: Directive, around: Block[]) {
    const { name, args, line } = each;
    if (isFolder(each)) return { ...each, args: [folder(each, aliasedBytes(around)), ...args.slice(1)] };
    if (name === 'index' || name === 'try_files') {
      const guarded = args.map((word, at) => (namesFile(each, at) ? fileName(word, each, aliasedBytes(around)) : word));
      return { ...each, args: guarded };
    }
    const { path = '$request_filename', at = 0, end = '' } = fileTestedBy(each) ?? {};
    if (path === '$request_filename' || (!isDoubtful(path) && `${path}/`.startsWith(`${home}/`))) return each;
    if (!path.startsWith('$') && !path.startsWith(`${home}/`))
      findings.warn(each, `finds no file outside the home. Test one in ${tenant.home}.`);
    // nginx works a condition's value out twice, and both times must give the same length.
    const tested = guard('$jsite_tested', leaving(home), '$jsite_tested');
    return [
      { ...directive('set', '$jsite_tested', path), line },
      { ...each, args: args.with(at, tested + end) },
    ];
  }
  return walk(tree, { leave });
};
