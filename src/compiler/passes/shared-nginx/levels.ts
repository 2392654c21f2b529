import type { Directive } from '../../model.ts';

/** A block of rules. In any other, such as `types` or `map`, the words are data. */
export const isLevel = ({ name, block }: Directive) =>
  Boolean(block) && /^(server|location|if|limit_except)$/.test(name);

/** The rules of every level, at any depth. */
export const everyRule = (directives: Directive[]): Directive[] =>
  directives.flatMap((each) => [each, ...(isLevel(each) ? everyRule(each.block ?? []) : [])]);

/** Changes the rules of every level, innermost first. */
export const changeLevels = (directives: Directive[], change: (rules: Directive[]) => Directive[]): Directive[] =>
  directives.map((each) => (isLevel(each) ? { ...each, block: change(changeLevels(each.block ?? [], change)) } : each));

export const changeServers = (directives: Directive[], change: (rules: Directive[]) => Directive[]): Directive[] =>
  directives.map((each) => (each.name === 'server' && each.block ? { ...each, block: change(each.block) } : each));
