import { FileProblem } from '../../../errors/file-problem.ts';
import type { Findings } from '../../findings.ts';
import { type Block, type Directive, holdsData, named } from '../../model.ts';
import { everyDirective, type Pass, walk } from '../../visit.ts';
import { bytesIn } from './rules/conditions.ts';
import { type RuleContext, type RuleResult, takeOver } from './rules/rule.ts';
import { ruleFor } from './rules/table.ts';

/** Every reload of every site pays for the size of this one, and all share nginx's memory. */
export const fileLimits = { directives: 5000, blocks: 500, zones: 16, zoneMiB: 32 };

function judge(each: Directive, context: RuleContext): RuleResult | undefined {
  const rule = ruleFor(each.name);
  if (!rule) return { refused: "is not allowed: it is no directive of nginx's own. Mend its spelling, or remove it." };
  if ('allowed' in rule) return rule.on?.judge(each, context);
  if ('ignored' in rule) return { ignored: `${rule.ignored}. Remove it.` };
  if (each.args.join() === 'off') return { ignored: '' };
  const write = rule.write ? ` with "${rule.write}"` : '';
  return {
    refused: `is not allowed: ${rule.refused}. ${rule.instead}${write}${rule.forRoot ? `, or ${takeOver}` : ''}.`,
  };
}

function checkSize(all: Directive[], findings: Findings): void {
  const { directives, blocks, zones, zoneMiB } = fileLimits;
  const surplus = all[directives] ?? all.filter(({ block }) => block)[blocks];
  const limit = `${directives} directives and ${blocks} blocks`;
  if (surplus) throw new FileProblem(findings.file, surplus.line, `this is over the limit of ${limit}. Use fewer.`);
  let [count, bytes] = [0, 0];
  for (const each of named(all, /^limit_(req|conn)_zone$/)) {
    for (const arg of each.args) bytes += bytesIn(/^zone=[^:]*:(.*)/s.exec(arg)?.[1]) || 0;
    if (++count > zones || bytes > zoneMiB * 2 ** 20) {
      const advice = 'Make them smaller: 1m holds about 8,000 addresses.';
      findings.refuse(each, `is over the limit of ${zones} zones and ${zoneMiB}m for all of them. ${advice}`);
    }
  }
}

/** Checks an owner's file against the table of rules. Returns the directives that stay, some with changed arguments. */
export const confine: Pass = (file, unit) => {
  const { findings } = unit;
  function enter(each: Directive, [parent]: Block[]) {
    if (parent && holdsData(parent) && each.name !== 'include' && !each.block) return each;
    const result = judge(each, { ...unit, parent: parent?.name ?? 'top' });
    if (!result) return each;
    if ('refused' in result) findings.refuse(each, result.refused);
    else if ('changed' in result) findings.warn(each, result.changed);
    else if (result.ignored) findings.warn(each, `is ignored: ${result.ignored}`);
    return 'args' in result ? { ...each, args: result.args } : [];
  }
  checkSize(everyDirective(file), findings);
  return walk(file, { enter, withRowsOfData: true });
};
