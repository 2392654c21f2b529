import { fileLimits } from '../../compiler/passes/shared-nginx/confine.ts';
import { growthLimits } from '../../compiler/passes/shared-nginx/growth.ts';
import { namesOf, type Rule } from '../../compiler/passes/shared-nginx/rules/rule.ts';
import { rules } from '../../compiler/passes/shared-nginx/rules/table.ts';

const sentence = (text: string) =>
  `${/^(jsite|nginx)/.test(text) ? text : text.replace(/^./, (first) => first.toUpperCase())}.`;
const listOf = (rule: Rule) =>
  namesOf(rule)
    .map((name) => `\`${name}\``)
    .join(', ');
const number = (value: number) => value.toLocaleString('en');

const allowed = rules.flatMap((rule) =>
  'allowed' in rule ? `- **${rule.allowed}:** ${listOf(rule)}. ${rule.on?.text ?? ''}`.trimEnd() : [],
);
const ignored = rules.flatMap((rule) => ('ignored' in rule ? `- **${sentence(rule.ignored)}** ${listOf(rule)}.` : []));
const refused = rules.flatMap((rule) => {
  if (!('refused' in rule)) return [];
  const advice = `${rule.instead}${rule.write ? ` with \`${rule.write}\`` : ''}${rule.forRoot ? ', or ask root to take the file over' : ''}.`;
  return `- **${sentence(rule.refused)}** ${listOf(rule)}. ${advice}`;
});

/** The end of docs/site-cfg.md. */
export const rulesReference = () => `## Limits

These hold for an owner's file, beside the [budgets](sites.md#what-a-site-may-cost) for every site.

- It may have ${number(fileLimits.directives)} directives and ${fileLimits.blocks} blocks. Rows of a \`map\`, \`geo\` or \`types\` do not count.
- It may have ${fileLimits.zones} zones, of ${fileLimits.zoneMiB} MiB in all.
- A \`set\`, a \`map\` or a new URI may join ${growthLimits.joined} values that the file's rules can change, and \`auth_request_set\` one. All
  \`set\`s together may multiply a value by ${number(growthLimits.inOnePass)}. Added headers may repeat other added headers ${growthLimits.headersOfHeaders} times.
- A value that \`set\` makes longer than ${growthLimits.valueBytes / 1024} KiB becomes \`jsite-drops-a-value-that-is-too-long\`. A URI that rewriting
  makes longer than that gets 414.

## Allowed

${allowed.join('\n')}

## Ignored

These are left out, each with a warning.

${ignored.join('\n')}

## Refused

A file with one of these is not loaded, unless its value is \`off\`. The same goes for a word that is in none of these lists.

${refused.join('\n')}
`;
