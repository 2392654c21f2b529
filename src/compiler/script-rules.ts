// Which of a location's rules hold for the scripts that lie in it.
import { isPrefix, isUrl, mayLeadInto } from './locations.ts';
import { type Directive, has, type Location, named } from './model.ts';
import { fileTestedBy } from './path-guards.ts';
import { inherited } from './visit.ts';

/** Such as `if (!-e $request_filename)`, which looks for the way to a script, and keeps nobody from one. */
export const testsRequestedFile = (each: Directive) =>
  /\$\{?(request_filename|uri)\b/.test(fileTestedBy(each)?.path ?? '');

/** Whether an `if` sends visitors out of a location. One that leads back into it would go round for a script there. */
export function leadsOut(condition: Directive, level: Location): boolean {
  const rewrites = named(condition.block, 'rewrite');
  const leaves = ({ args: [, target = ''] }: Directive) =>
    isUrl(target) || (isPrefix(level) && !mayLeadInto(target, level));
  return !testsRequestedFile(condition) && rewrites.length > 0 && rewrites.every(leaves);
}

/** What leads to a script or describes static files does not apply to the script itself. */
function forScripts(rule: Directive, level: Location): Directive | [] {
  if (/^(location|try_files|rewrite|break|expires)$/.test(rule.name)) return [];
  if (!has(rule.block, /^(rewrite|break)$/)) return rule;
  if (!has(rule.block, 'return') && !leadsOut(rule, level)) return [];
  // After a `break`, the new URI would be taken for a script's.
  const block = rule.block?.flatMap((each) =>
    each.name === 'break'
      ? []
      : each.name === 'rewrite' && each.args[2] === 'break'
        ? { ...each, args: each.args.with(2, 'last') }
        : each,
  );
  return { ...rule, block };
}

function merged(levels: Location[], ownOf: (level: Location) => Directive[]): Directive[] {
  return levels.map(ownOf).reduceRight((outer, own) => [...inherited(outer, own), ...own], []);
}

/** What the innermost of these locations, and those around it, say for a script. */
export const rulesForScripts = (levels: Location[]) =>
  merged(levels, (level) => level.block.flatMap((rule) => forScripts(rule, level)));

/** What they say for any other path. */
export const rulesForPages = (levels: Location[]) =>
  merged(levels, ({ block }) => block.filter(({ name }) => name !== 'location'));
