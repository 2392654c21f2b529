import { closeSync, existsSync, fstatSync, openSync, readdirSync, type Stats } from 'node:fs';
import { join, resolve } from 'node:path';
import { domainToASCII } from 'node:url';
import { codeOf, Failure } from '../errors/failure.ts';
import { type Account, type Owner, usersOf } from '../os/accounts.ts';
import { folderAt } from '../os/folders.ts';
import { followRootLinks, O_PATH, pathOf } from '../os/follow-root-links.ts';
import { isRoot } from '../os/processes.ts';
import { nobody, noticeOfStandIn, ownerOf } from './owner-of.ts';

export interface Home {
  name: string;
  path: string;
  /** Everything in the home is reached through this handle, so a renamed folder changes nothing. */
  fd: number;
  stat: Stats;
  owner: Owner;
  /** Whether only root can change its entries. */
  isRoots: boolean;
  /** Set when it is a site. */
  hostName?: string;
  hasWhom: boolean;
  /** The user who logs in to it, where it is named otherwise. */
  login?: string;
}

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
  /** Whose user and group no home's programs may have. */
  nginx?: Account;
  visit(home: Home): void;
  /** Whether a site, or the whom pages `=name`, count even if their folder has gone. */
  stays?(name: string): boolean;
  /** For the first look at each entry, which only asks for its owner, and for the visit. */
  glance?: Within;
  enter?: Within;
}

const plainly: Within = (_, work) => work();

/** Visits the homes that have a site or whom pages, in sort order. Each is open only during its visit. */
export async function scanHomes({ folder, entries, notices, nginx, visit, stays, ...steps }: Scan) {
  const { glance = plainly, enter = plainly } = steps;
  const uids = [nobody, process.getuid?.() ?? 0];
  for (const path of entries.map((name) => join(folder, name)))
    await glance(path, () => void uids.push(folderAt(path)?.uid ?? nobody));
  const users = await usersOf(uids);
  const hostNames = new Set<string>();
  const skip = (name: string, why: string) => void notices.push(`${join(folder, name)} is skipped: ${why}.`);

  function scan(name: string): void {
    const path = join(folder, name);
    const has = (entry: string) => existsSync(join(path, entry));
    const isSite = folderAt(join(path, 'site')) ?? stays?.(name);
    const hasWhom = stays?.(`=${name}`) || (/^[\w.-]+$/.test(name) && ['whom', 'whom.bin'].some(has));
    let hostName = isSite ? hostNameOf(name) : undefined;
    if (isSite && !hostName) skip(name, 'its name is no host name. Rename it with letters, digits, hyphens and dots');
    if (hostName && hostNames.has(hostName)) {
      skip(name, `another folder is ${hostName} already. Rename one`);
      hostName = undefined;
    }
    if (!isSite && ['site.cfg', 'site.bin'].some(has))
      notices.push(`${path} is no site, since it has no folder "site". Make one, even if it stays empty.`);
    if (!hostName && !hasWhom) return;

    const fd = openHome(folder, name);
    if (fd === undefined) {
      skip(name, 'the way to it leads through a link that root did not make. Make that link as root');
      return;
    }
    try {
      if (hostName) hostNames.add(hostName);
      const stat = fstatSync(fd);
      const owner = ownerOf(stat, users, nginx);
      notices.push(...noticeOfStandIn(path, stat, owner));
      const isRoots = isRoot && stat.uid === 0 && (stat.mode & 0o022) === 0;
      const user = users.get(stat.uid);
      const login = user && user.name !== name && resolve(user.home) === path ? user.name : undefined;
      visit({ name, path, fd, stat, owner, isRoots, hostName, hasWhom, login });
    } finally {
      closeSync(fd);
    }
  }

  for (const name of entries) await enter(join(folder, name), () => scan(name));
}
