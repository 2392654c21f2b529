import { closeSync, existsSync, fstatSync, openSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { domainToASCII } from 'node:url';
import type { Owner } from '../os/accounts.ts';
import { userNamesOf } from '../os/accounts.ts';
import { codeOf, Failure } from '../os/failure.ts';
import { folderAt } from '../os/folders.ts';
import { followRootLinks, O_PATH, pathOf } from '../os/follow-root-links.ts';
import { isRoot } from '../os/processes.ts';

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

export const nobody = 65_534;

export function hostNameOf(folderName: string): string | undefined {
  const name = /^[\w.-]*$/.test(folderName)
    ? folderName.toLowerCase()
    : /[^\w.\u00a1-\uffff-]/.test(folderName)
      ? ''
      : domainToASCII(folderName);
  return name.length <= 253 && name.split('.').every((label) => /^(?!-)[a-z\d_-]{1,63}(?<!-)$/.test(label))
    ? name
    : undefined;
}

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

/** Runs all that touches one home, whose file system may fail or never answer. */
type Within = (path: string, work: () => void) => void | Promise<void>;

export function listHomes(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch (error) {
    throw new Failure(
      `The folder of homes, ${folder}, cannot be read (${codeOf(error)}). Make it, or name another with --home.`,
    );
  }
}

interface Scan {
  folder: string;
  entries: string[];
  notices: string[];
  visit(home: Home): void;
  /** For the first look at each entry, which only asks for its owner, and for the visit. */
  glance?: Within;
  enter?: Within;
}

const plainly: Within = (_, work) => work();

/** Visits the homes that have a site or whom pages, in sort order. Each is open only during its visit. */
export async function scanHomes({ folder, entries, notices, visit, glance = plainly, enter = plainly }: Scan) {
  const uids = [nobody, process.getuid?.() ?? 0];
  for (const path of entries.map((name) => join(folder, name)))
    await glance(path, () => void uids.push(folderAt(path)?.uid ?? nobody));
  const userNames = await userNamesOf(uids);
  const hostNames = new Set<string>();
  const skip = (name: string, why: string) => void notices.push(`${join(folder, name)} is skipped: ${why}.`);

  function scan(name: string): void {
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
    if (!hostName && !hasWhom) return;

    const fd = openHome(folder, name);
    if (fd === undefined) {
      skip(name, 'the way to it leads through a link that root did not make. Make that link as root');
      return;
    }
    try {
      if (hostName) hostNames.add(hostName);
      const { uid, gid, mode } = fstatSync(fd);
      const ids = isRoot
        ? { uid: uid || nobody, gid: uid && gid ? gid : nobody }
        : { uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0 };
      if (isRoot && uid === 0)
        notices.push(`${path} belongs to root, so its programs run as nobody. Give it an owner with chown.`);
      const owner = { ...ids, name: userNames.get(ids.uid) ?? String(ids.uid) };
      visit({ name, path, fd, owner, isRoots: isRoot && uid === 0 && (mode & 0o022) === 0, hostName, hasWhom });
    } finally {
      closeSync(fd);
    }
  }

  for (const name of entries) await enter(join(folder, name), () => scan(name));
}
