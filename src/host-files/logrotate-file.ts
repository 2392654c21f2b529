import { isRoot } from '../settings/defaults.ts';
import type { Options } from '../settings/options.ts';
import { scanHomes } from '../sites/scan-homes.ts';
import { isPlainWord, wordsToReach } from './command-line.ts';

const shellWord = (word: string) => (isPlainWord(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);
/** logrotate takes one backslash off, and the pattern matcher another. */
const literal = (path: string) => path.replace(/[*?[\]\\]/g, '\\$&').replace(/["\\]/g, '\\$&');

// jsite makes the new files. The old ones are written to until it has, so they are compressed a day later.
const common = ['daily', 'rotate 14', 'missingok', 'nocreate', 'compress', 'delaycompress'];
const stanza = (files: string[], lines: string[]) =>
  `${files.join(' ')} {\n${[...common, ...lines].map((line) => `  ${line}\n`).join('')}}\n`;

/** Each home has a stanza of its own, so that logrotate works there as the owner and no link can mislead root. */
export async function logrotateFile(options: Options): Promise<string> {
  const homes: string[] = [];
  await scanHomes(options.home, [], ({ path, owner, isRoots }) => {
    const files = ['access', 'error'].map((log) => `"${literal(path)}/site.${log}.log"`);
    homes.push(
      stanza(files, ['notifempty', ...(isRoot ? [isRoots ? 'su root root' : `su ${owner.name} ${owner.gid}`] : [])]),
    );
  });
  const jsite = wordsToReach(options).map(shellWord).join(' ');
  const reopen = [
    'ifempty',
    'sharedscripts',
    'postrotate',
    `  if ${jsite} --status >/dev/null; then ${jsite} >/dev/null 2>&1; fi`,
    'endscript',
  ];
  return [
    '# From "jsite --print logrotate". Print it again when sites have come or gone.\n',
    ...homes,
    `# Last, so that one reload reopens every log.\n${stanza([`"${literal(options.logDir)}/*.log"`], reopen)}`,
  ].join('\n');
}
