import { closeSync, constants, existsSync, fstatSync, openSync, readdirSync, type Stats } from 'node:fs';
import { join, resolve } from 'node:path';
import { domainToASCII } from 'node:url';
import { codeOf, Failure } from '../errors/failure.ts';
import { orNothing } from '../errors/or-nothing.ts';
import { type Account, type Owner, usersOf } from '../os/accounts.ts';
import { folderAt } from '../os/folders.ts';
import { followRootLinks, O_PATH } from '../os/follow-root-links.ts';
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
  const flags = O_PATH | (isRoot ? constants.O_NOFOLLOW | constants.O_DIRECTORY : 0);
  const plain = orNothing(() => openSync(`${folder}/${name}`, flags));
  if (plain !== undefined || !isRoot) return plain;
  const top = openSync(folder, O_PATH);
  const linked = orNothing(() => followRootLinks(top, name));
  closeSync(top);
  return linked;
}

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
  /** These wrap the stat for a home's owner, and its visit, since its file system may fail or never answer. */
  aroundStat?(path: string, work: () => void): void;
  aroundVisit?(path: string, work: () => void): Promise<void>;
}

const run = (_: string, work: () => void) => work();

/** Visits the homes that have a site or whom pages, in sort order. Each is open only during its visit. */
export async function scanHomes({ folder, entries, notices, nginx, visit, stays, ...steps }: Scan) {
  const { aroundStat = run, aroundVisit = run } = steps;
  const uids = [nobody, process.getuid?.() ?? 0];
  const paths = new Map(entries.map((name) => [name, join(folder, name)]));
  for (const path of paths.values()) aroundStat(path, () => void uids.push(folderAt(path)?.uid ?? nobody));
  const users = await usersOf(uids);
  const hostNames = new Set<string>();
  const skip = (name: string, why: string) => void notices.push(`${join(folder, name)} is skipped: ${why}.`);

  function scan(name: string, path: string): void {
    const has = (entry: string) => existsSync(`${path}/${entry}`);
    const isSite = folderAt(`${path}/site`) ?? stays?.(name);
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
      const login = user && user.name !== name && resolve('/', user.home) === path ? user.name : undefined;
      visit({ name, path, fd, stat, owner, isRoots, hostName, hasWhom, login });
    } finally {
      closeSync(fd);
    }
  }

  for (const [name, path] of paths) await aroundVisit(path, () => scan(name, path));
}
