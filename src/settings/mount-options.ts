import { Failure } from '../errors/failure.ts';

/** Each option's name with its value, which for a bare one is empty. */
export type MountOptions = Map<string, string>;

interface OptionRule {
  value: RegExp;
  wanted: string;
  /** Whether a remount can change it. */
  changes: boolean;
}

const bare = { value: /^$/, wanted: 'no value' };
const amount = { value: /^\d{1,15}[kmg]?$/i, wanted: 'a number, which may end in k, m or g' };
const quotaLimit = { value: /^[1-9]\d{0,14}[kmg]?$/i, wanted: `${amount.wanted}, above 0`, changes: false };
const id = { value: /^\d{1,9}$/, wanted: 'a number, as "id" prints it', changes: false };
const nodes = String.raw`\d+(-\d+)?(,\d+(-\d+)?)*`;
const flag = '(=(static|relative))?';

const rules: Record<string, OptionRule> = {
  size: { value: /^\d{1,15}[kmg%]?$/i, wanted: 'bytes, which may end in k, m or g, or a percentage', changes: true },
  nr_blocks: { ...amount, changes: true },
  nr_inodes: { ...amount, changes: true },
  huge: { value: /^(never|always|within_size|advise)$/, wanted: 'never, always, within_size or advise', changes: true },
  mpol: {
    value: new RegExp(`^(default|local|prefer${flag}:\\d+|bind${flag}:${nodes}|interleave${flag}(:${nodes})?)$`),
    wanted:
      'default, local, prefer:0, bind:0-1,3 or interleave:0-1, with =static or =relative before the colon if wanted',
    changes: true,
  },
  inode32: { ...bare, changes: true },
  inode64: { ...bare, changes: true },
  noswap: { ...bare, changes: false },
  mode: { value: /^0?[0-7]{3,4}$/, wanted: 'octal permissions such as 711', changes: false },
  uid: id,
  gid: id,
  quota: { ...bare, changes: false },
  usrquota: { ...bare, changes: false },
  grpquota: { ...bare, changes: false },
  usrquota_block_hardlimit: quotaLimit,
  usrquota_inode_hardlimit: quotaLimit,
  grpquota_block_hardlimit: quotaLimit,
  grpquota_inode_hardlimit: quotaLimit,
  casefold: {
    value: /^(utf8-\d+\.\d+\.\d+)?$/,
    wanted: 'no value, or an encoding such as utf8-12.1.0',
    changes: false,
  },
  strict_encoding: { ...bare, changes: false },
};

const rivals = [
  ['size', 'nr_blocks'],
  ['inode32', 'inode64'],
];

export const canChange = (name: string) => rules[name]?.changes === true;

/** A comma before a digit belongs to a list of NUMA nodes. */
export const splitMountOptions = (text: string): MountOptions =>
  new Map(
    text
      .split(/,(?!\d)/)
      .filter(Boolean)
      .map((word) => {
        const [name = '', value = ''] = word.split(/=(.*)/s);
        // The kernel would read 010m as octal.
        return [name, name === 'mode' ? value : value.replace(/^0+(?=\d)/, '')];
      }),
  );

export const serialiseMountOptions = (options: Iterable<[string, string]>) =>
  [...options].map(([name, value]) => (value ? `${name}=${value}` : name)).join(',');

export const amountOf = (value: string) =>
  Number.parseInt(value, 10) * 1024 ** ('kmg'.indexOf(value.slice(-1).toLowerCase()) + 1);

/** What is wrong with options as somebody wrote them, or undefined if nothing. */
export function faultInMountOptions(text: string): string | undefined {
  const options = splitMountOptions(text);
  for (const [name, value] of options) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (!rule) return `tmpfs has no option "${name}". Choose from ${Object.keys(rules).join(', ')}.`;
    if (!rule.value.test(value)) return `the option ${name} takes ${rule.wanted}, but has "${value}".`;
  }
  const pair = rivals.find((names) => names.every((name) => options.has(name)));
  if (pair) return `the options ${pair.join(' and ')} set the same thing. Give one of them.`;
  if (options.has('strict_encoding') && !options.has('casefold'))
    return 'the option strict_encoding needs casefold. Give both.';
  return undefined;
}

export const optionFailure = (option: [string, string], cause: string) =>
  new Failure(`The tmpfs option ${serialiseMountOptions([option])} ${cause}`);
