import type { Options } from '../../contracts/options.ts';
import { shellWord } from '../../errors/shell-word.ts';
import { type Home, listHomes, scanHomes } from '../../homes/scan-homes.ts';
import { isRoot } from '../../os/processes.ts';
import { wordsToReach } from './command-line.ts';

/** logrotate takes one backslash off, and the pattern matcher another. */
const literal = (path: string) => path.replace(/[*?[\]\\]/g, '\\$&').replace(/["\\]/g, '\\$&');

// jsite makes the new files.
const common = ['daily', 'rotate 14', 'missingok', 'nocreate'];
// Only renames: logrotate would wait for ever on a FIFO that an owner had put in an old log's place.
const inHomes = ['notifempty', 'nocompress', 'nocopytruncate', 'nomail', 'noshred'];
const stanza = (files: string[], lines: string[]) =>
  `${files.join(' ')} {\n${[...common, ...lines].map((line) => `  ${line}\n`).join('')}}\n`;

/** Each home has a stanza of its own, so that logrotate works there as the owner and no link can mislead root. */
export async function logrotateFile(options: Options): Promise<string> {
  const homes: string[] = [];
  const visit = ({ path, owner, isRoots }: Home) => {
    const files = ['access', 'error'].map((log) => `"${literal(path)}/site.${log}.log"`);
    homes.push(
      stanza(files, [...inHomes, ...(isRoot ? [isRoots ? 'su root root' : `su ${owner.name} ${owner.gid}`] : [])]),
    );
  };
  await scanHomes({ folder: options.home, entries: listHomes(options.home), notices: [], visit });
  // logrotate's unit has MemoryDenyWriteExecute, under which Node aborts unless it only interprets.
  const jsite = wordsToReach(options).toSpliced(1, 0, '--jitless').map(shellWord).join(' ');
  const reopen = [
    'compress',
    // The old file is written to until the reload.
    'delaycompress',
    'ifempty',
    'sharedscripts',
    'postrotate',
    `  if ${jsite} --status >/dev/null 2>&1; then ${jsite} >/dev/null 2>&1; fi`,
    'endscript',
  ];
  return [
    '# From "jsite --print logrotate". Print it again when sites have come or gone.\n',
    ...homes,
    `# Last, so that one reload reopens every log.\n${stanza([`"${literal(options.logDir)}/*.log"`], reopen)}`,
  ].join('\n');
}
