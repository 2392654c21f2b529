import { chmodSync, lstatSync, mkdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { Options } from '../../contracts/options.ts';
import { Failure } from '../../errors/failure.ts';
import { mountAt } from './mount-table.ts';

const STICKY = 0o1000;

/** Makes the run folder, and refuses a path on which another user could swap a folder for a link. */
export function makeRunFolder({ runRoot, runFolder }: Pick<Options, 'runRoot' | 'runFolder'>): void {
  let folder = runRoot;
  for (const name of ['', ...relative(runRoot, runFolder).split('/')]) {
    folder = join(folder, name);
    if (mkdirSync(folder, { recursive: true, mode: 0o700 }) !== undefined) chmodSync(folder, 0o711);
    const stat = lstatSync(folder);
    // The owner of jsite's own tmpfs is the administrator's choice.
    const ours =
      stat.uid === process.getuid?.() || (folder !== runFolder && (stat.uid === 0 || mountAt(folder)?.isOwn));
    const othersWrite = (stat.mode & 0o022) !== 0 && (folder === runFolder || (stat.mode & STICKY) === 0);
    if (!stat.isDirectory() || !ours || othersWrite) {
      throw new Failure(
        `${folder} cannot hold jsite's run files: it must be a real folder that you own and others cannot write. Mend it with chown and "chmod go-w", or name another with ${folder === runRoot ? '--run-root' : '-f'}.`,
      );
    }
  }
}
