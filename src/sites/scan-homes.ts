import { closeSync, constants, existsSync, fstatSync, openSync, readdirSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, Failure } from '../errors/failure.ts';
import { type NginxAccount, userNamesOf } from '../os/accounts.ts';
import { followRootLinks, O_PATH, pathOf } from '../os/follow-root-links.ts';
import { isRoot } from '../settings/defaults.ts';
import { hostNameOf } from './names.ts';
import type { Owner } from './tenant.ts';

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

function folderAt(path: string): Stats | undefined {
  try {
    const stat = statSync(path);
    return stat.isDirectory() ? stat : undefined;
  } catch {
    return undefined;
  }
}

function openHome(top: number, name: string): number | undefined {
  try {
    return isRoot ? followRootLinks(top, name) : openSync(`${pathOf(top)}/${name}`, O_PATH);
  } catch {
    return undefined;
  }
}

/** The homes that have a site or whom pages, in sort order. The caller closes their descriptors. */
export async function scanHomes(folder: string, notices: string[]): Promise<Home[]> {
  let top: number;
  try {
    top = openSync(folder, constants.O_DIRECTORY);
  } catch (error) {
    throw new Failure(
      `The folder of homes, ${folder}, cannot be read (${codeOf(error)}). Make it, or name another with --home.`,
    );
  }
  const homes: Home[] = [];
  const hostNames = new Set<string>();
  const skip = (name: string, why: string) => notices.push(`${join(folder, name)} is skipped: ${why}.`);
  for (const name of readdirSync(folder).sort()) {
    const path = join(folder, name);
    const isSite = folderAt(join(path, 'site'));
    const hasWhom = /^[\w.-]+$/.test(name) && (existsSync(join(path, 'whom')) || existsSync(join(path, 'whom.bin')));
    let hostName = isSite ? hostNameOf(name) : undefined;
    if (isSite && !hostName) skip(name, 'its name is no host name. Rename it with letters, digits, hyphens and dots');
    if (hostName && hostNames.has(hostName)) {
      skip(name, `another folder is ${hostName} already. Rename one`);
      hostName = undefined;
    }
    if (!hostName && !hasWhom) continue;
    const fd = openHome(top, name);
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
    homes.push({
      name,
      path,
      fd,
      owner: { ...ids, name: String(ids.uid) },
      isRoots: isRoot && uid === 0 && (mode & 0o022) === 0,
      hostName,
      hasWhom,
    });
  }
  closeSync(top);
  const names = await userNamesOf(homes.map(({ owner }) => owner.uid));
  for (const { owner } of homes) owner.name = names.get(owner.uid) ?? owner.name;
  return homes;
}

/** A folder on the way to `path` whose mode keeps nginx out. */
export function closedFolderOn(path: string, { uid, gid }: NginxAccount): string | undefined {
  let folder = '';
  for (const name of path.split('/').slice(1)) {
    folder += `/${name}`;
    const stat = folderAt(folder);
    if (!stat) break;
    if ((stat.mode & (stat.uid === uid ? 0o100 : stat.gid === gid ? 0o010 : 0o001)) === 0) return folder;
  }
  return undefined;
}
