import type { Unit } from '../../../facts.ts';
import type { Directive } from '../../../model.ts';

/** Where a directive stands. `parent` is the name of the block around it, or `top`. */
export type RuleContext = Unit & { parent: string };

/** Each text follows the directive's name: `"root" must name a path in…`. */
export type RuleResult =
  | { refused: string }
  /** It is left out, with a warning unless the text is empty. */
  | { ignored: string }
  /** It is kept with other arguments. */
  | { changed: string; args: string[] };

export interface Condition {
  /** For the manual. */
  text: string;
  /** Undefined if the directive may stay as it is. */
  judge(directive: Directive, context: RuleContext): RuleResult | undefined;
}

/** One row of the table. `names` are separated by white space, and `{a,b}_c` stands for `a_c b_c`. */
export type Rule = { names: string } & (
  | { allowed: string; on?: Condition }
  | { ignored: string }
  /** `write` is a whole site.cfg that does the job, and `forRoot` one that needs root's rights. Tests load both. */
  | { refused: string; instead: string; write?: string; forRoot?: string }
);

function expand(word: string): string[] {
  const [, before, choices, after] = /^(.*?)\{(.*?)\}(.*)$/.exec(word) ?? [];
  return choices === undefined ? [word] : choices.split(',').flatMap((choice) => expand(`${before}${choice}${after}`));
}

export const namesOf = ({ names }: Rule) => names.trim().split(/\s+/).flatMap(expand);

export const takeOver = 'ask root to take the file over with "chown root site.cfg; chmod go-w site.cfg"';
