import type { NginxAccount } from './accounts.ts';
import { folderAt } from './folders.ts';
import { asOwner } from './identity.ts';

/** A folder on the way to `path` that keeps nginx out. */
export function closedFolderOn(path: string, { user, uid, gid }: NginxAccount): string | undefined {
  const doubtful: string[] = [];
  let folder = '';
  for (const name of path.split('/').slice(1)) {
    folder += `/${name}`;
    const stat = folderAt(folder);
    if (!stat) break;
    if ((stat.mode & 0o111) !== 0o111) doubtful.push(folder);
  }
  if (doubtful.length === 0) return undefined;
  // An ACL or any of its groups may let it in, so the kernel is asked.
  return asOwner({ name: user, uid, gid }, () => doubtful.find((each) => !folderAt(`${each}/.`)));
}
