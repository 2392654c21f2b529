import { UsageError } from '../errors/failure.ts';
import { flagList } from './flags.ts';

/** What other programs' commands are called here. */
const spellings = new Map([
  ...flagList.map(([name, { short }]) => [name, `jsite ${short ? `-${short}` : `--${name}`}`] as const),
  ...['start', 'serve', 'run', 'reload', 'restart'].map((word) => [word, 'jsite'] as const),
  ...['stop', 'exit'].map((word) => [word, 'jsite -q'] as const),
  ...['check', 'configtest'].map((word) => [word, 'jsite -t'] as const),
  ...['log', 'logs'].map((word) => [word, 'jsite --site --logs'] as const),
]);

/** Words without a dash are addresses, so one that looks like a command or a folder gets a hint. */
export function refuseCommandWords(words: string[]): void {
  for (const word of words) {
    const spelling = spellings.get(word);
    if (spelling === 'jsite')
      throw new UsageError(`"${word}" is no command. Plain "jsite" starts, or reloads if it runs.`);
    if (spelling) throw new UsageError(`"${word}" is no command. Did you mean "${spelling}"?`);
    if (/^(\.\.?$|\.{0,2}\/)/.test(word))
      throw new UsageError(
        `"${word}" is a folder, not an address. Serve it with "jsite --dev ${word}", or the homes in it with "jsite --home ${word}".`,
      );
  }
}
