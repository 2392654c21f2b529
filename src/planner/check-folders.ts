import type { Options } from '../contracts/options.ts';
import { Failure } from '../errors/failure.ts';
import type { NginxAccount } from '../os/accounts.ts';
import { closedFolderOn } from '../os/closed-folder.ts';
import type { Layout } from '../storage/layout.ts';

/** A Unix socket's path may have 107 bytes, of which jsite's own names take 29. */
const longestRunFolder = 78;

/** Throws unless nginx can use the instance's folders. */
export function checkFolders(
  { home, runRoot, runFolder, stateDir }: Options,
  layout: Layout,
  account: NginxAccount,
): void {
  if (Buffer.byteLength(runFolder) > longestRunFolder || /[$:]/.test(runFolder)) {
    throw new Failure(
      `${runFolder} cannot hold nginx's sockets. Name a run folder of at most ${longestRunFolder} bytes, without "$" or ":".`,
    );
  }
  if (home.includes('$'))
    throw new Failure(`nginx would read the "$" in ${home} as a variable. Name another folder with --home.`);
  const closed =
    closedFolderOn(runFolder, account) ?? closedFolderOn(layout.instance, account) ?? closedFolderOn(stateDir, account);
  const other = closed === runRoot ? ', or give --tmpfs a mode such as 711' : '';
  if (closed)
    throw new Failure(`nginx's user ${account.user} cannot enter ${closed}. Run: chmod o+x ${closed}${other}`);
}
