import { closeSync, existsSync, fstatSync, openSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Owner } from '../../os/accounts.ts';
import { userNamesOf } from '../../os/accounts.ts';
import { codeOf, Failure } from '../../os/failure.ts';
import { folderAt } from '../../os/folders.ts';
import { followRootLinks, O_PATH, pathOf } from '../../os/follow-root-links.ts';
import { isRoot } from '../../os/processes.ts';
import { hostNameOf } from './names.ts';

export interface Home {
  name: string;
  path: string;
  /** Everything in the home is reached through this handle, so a renamed folder changes nothing. */
  fd: number;
  owner: Owner;
  /** Whether only root can change its entries. */
  isRoots: boolean;
  /** Set when it is a site. */
  hostName?: string;
  hasWhom: boolean;
}

const nobody = 65_534;

function openHome(folder: string, name: string): number | undefined {
  const top = openSync(folder, O_PATH);
  try {
    return isRoot ? followRootLinks(top, name) : openSync(`${pathOf(top)}/${name}`, O_PATH);
  } catch {
    return undefined;
  } finally {
    closeSync(top);
  }
}

/** Visits the homes that have a site or whom pages, in sort order. Each is open only during its visit. */
export async function scanHomes(folder: string, notices: string[], visit: (home: Home) => void): Promise<void> {
  let entries: string[];
  try {
    entries = readdirSync(folder).sort();
  } catch (error) {
    throw new Failure(
      `The folder of homes, ${folder}, cannot be read (${codeOf(error)}). Make it, or name another with --home.`,
    );
  }
  const userNames = await userNamesOf([
    nobody,
    process.getuid?.() ?? 0,
    ...entries.flatMap((name) => folderAt(join(folder, name))?.uid ?? []),
  ]);
  const hostNames = new Set<string>();
  const skip = (name: string, why: string) => notices.push(`${join(folder, name)} is skipped: ${why}.`);
  for (const name of entries) {
    const path = join(folder, name);
    const isSite = folderAt(join(path, 'site'));
    const hasWhom = /^[\w.-]+$/.test(name) && (existsSync(join(path, 'whom')) || existsSync(join(path, 'whom.bin')));
    let hostName = isSite ? hostNameOf(name) : undefined;
    if (isSite && !hostName) skip(name, 'its name is no host name. Rename it with letters, digits, hyphens and dots');
    if (hostName && hostNames.has(hostName)) {
      skip(name, `another folder is ${hostName} already. Rename one`);
      hostName = undefined;
    }
    if (!isSite && ['site.cfg', 'site.bin'].some((entry) => existsSync(join(path, entry))))
      notices.push(`${path} is no site, since it has no folder "site". Make one, even if it stays empty.`);
    if (!hostName && !hasWhom) continue;
    const fd = openHome(folder, name);
    if (fd === undefined) {
      skip(name, 'the way to it leads through a link that root did not make. Make that link as root');
      continue;
    }
    if (hostName) hostNames.add(hostName);
    const { uid, gid, mode } = fstatSync(fd);
    const ids = isRoot
      ? { uid: uid || nobody, gid: uid && gid ? gid : nobody }
      : { uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0 };
    if (isRoot && uid === 0)
      notices.push(`${path} belongs to root, so its programs run as nobody. Give it an owner with chown.`);
    const owner = { ...ids, name: userNames.get(ids.uid) ?? String(ids.uid) };
    try {
      visit({ name, path, fd, owner, isRoots: isRoot && uid === 0 && (mode & 0o022) === 0, hostName, hasWhom });
    } finally {
      closeSync(fd);
    }
  }
}
