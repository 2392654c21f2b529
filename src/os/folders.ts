import { accessSync, constants, type Stats, statSync } from 'node:fs';
import type { Account } from './accounts.ts';

export function folderAt(path: string): Stats | undefined {
  try {
    const stat = statSync(path);
    return stat.isDirectory() ? stat : undefined;
  } catch {
    return undefined;
  }
}

/** A folder on the way to `path` whose mode keeps an account out. */
export function closedFolderOn(path: string, { uid, gid }: Account): string | undefined {
  let folder = '';
  for (const name of path.split('/').slice(1)) {
    folder += `/${name}`;
    const stat = folderAt(folder);
    if (!stat) break;
    if ((stat.mode & (stat.uid === uid ? 0o100 : stat.gid === gid ? 0o010 : 0o001)) === 0) return folder;
  }
  return undefined;
}

export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
