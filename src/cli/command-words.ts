import { noSiteWords } from '../contracts/owners.ts';
import { Failure, UsageError } from '../errors/failure.ts';
import { flagList } from './flags.ts';
import { siteActions } from './site-flags.ts';

/** What other programs' commands are called here. */
const equivalents = new Map([
  ...flagList.map(([name, { short }]) => [name, `jsite ${short ? `-${short}` : `--${name}`}`] as const),
  ...['start', 'serve', 'run', 'reload', 'restart'].map((word) => [word, 'jsite'] as const),
  ...['stop', 'exit'].map((word) => [word, 'jsite -q'] as const),
  ...['check', 'configtest'].map((word) => [word, 'jsite -t'] as const),
  ...['log', 'logs'].map((word) => [word, 'jsite --site --logs'] as const),
]);

/** Words without a dash are addresses, so one that looks like a command or a folder gets a hint. */
export function refuseCommandWords(words: string[]): void {
  for (const word of words) {
    const equivalent = equivalents.get(word);
    if (equivalent === 'jsite')
      throw new UsageError(`"${word}" is no command. Plain "jsite" starts, or reloads if it runs.`);
    if (equivalent) throw new UsageError(`"${word}" is no command. Did you mean "${equivalent}"?`);
    if (/^(\.\.?$|\.{0,2}\/)/.test(word))
      throw new UsageError(
        `"${word}" is a folder, not an address. Serve it with "jsite --dev ${word}", or the homes in it with "jsite --home ${word}".`,
      );
  }
}

/** A word after --site is a site's name. Where there is no such site, it may have been meant as a command. */
export function withHint(error: unknown, site: string | undefined): unknown {
  const isUnknown = error instanceof Failure && error.message.startsWith(noSiteWords);
  return isUnknown && siteActions.some((action) => action === site)
    ? new Failure(`${error.message}\nDid you mean "jsite --site --${site}"?`)
    : error;
}
