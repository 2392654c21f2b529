import { lstatSync, type Stats, statSync } from 'node:fs';
import { basename } from 'node:path';
import type { Tenant } from '../../contracts/tenant.ts';
import { codeOf } from '../../errors/failure.ts';
import { shellWord } from '../../errors/shell-word.ts';
import type { Home } from '../../homes/scan-homes.ts';
import type { NginxAccount } from '../../os/accounts.ts';
import { closedFolderOn } from '../../os/closed-folder.ts';
import { folderAt } from '../../os/folders.ts';
import { asOwner } from '../../os/identity.ts';
import { strangersWayInto } from '../../os/strangers.ts';

/** The advice lets in nginx alone, and is for the owner to follow: root would also open what a link leads to. */
export function checkNginxEnters({ documentRoot, problems }: Tenant, account: NginxAccount): void {
  const closed = closedFolderOn(documentRoot, account);
  const pages = closed && folderAt(documentRoot);
  if (!pages) return;
  const user = shellWord(`u:${account.user}`);
  const commands = closed === documentRoot ? [] : [`setfacl -m ${user}:x ${shellWord(closed)}`];
  // Where the folder is private, so are the files in it, and those yet to come.
  if (closed === documentRoot || (pages.mode & 0o001) === 0)
    commands.push(`setfacl -R -m ${user}:rX,d:${user}:rX ${shellWord(documentRoot)}`);
  const mend = `Let it in with an ACL (from the package acl). As the folder's owner, run: ${commands.join(' && ')}`;
  problems.push(`nginx cannot enter ${closed}, so it cannot serve the files. ${mend}`);
}

const maxNamesChecked = 50;

function isMissing(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch (error) {
    return codeOf(error) !== 'EACCES';
  }
}

/** Warns now of what would otherwise show only when a program is requested. */
export function checkPrograms(tenant: Tenant, home: Home, entry: Stats | undefined): void {
  const { binFolder, owner, settings, warnings } = tenant;
  const folder = basename(binFolder);
  const stat = entry?.isDirectory() ? entry : entry && folderAt(binFolder);
  if (!stat) tenant.lacksPrograms = true;
  for (const [path, each] of stat
    ? new Map([
        [home.path, home.stat],
        [binFolder, stat],
      ])
    : []) {
    const way = strangersWayInto(path, each, home.stat, owner.uid);
    if (way) warnings.push(`No program in ${folder} is run, since ${path} ${way}`);
  }
  const names = Object.keys(settings.wsx).slice(0, maxNamesChecked);
  if (names.length === 0) return;
  // As the owner, or the answer would tell what is in root's folders.
  for (const name of asOwner(owner, () => names.filter((each) => isMissing(`${folder}/${each}`)))) {
    const table = `[wsx.${JSON.stringify(name.slice(0, 100))}]`;
    warnings.push(
      `${home.path}/site.toml: ${table} names no program in ${folder}. Give the file's name, with its ending.`,
    );
  }
}

const namesSecret = /secret|passw|(^|_)(pass|pwd|token|key|credentials?)$/i;
const urlWithPassword = /:\/\/[^/:@]*:[^/@]+@/;

export function checkSecrets({ settings, warnings }: Tenant, home: Home): void {
  const [name] =
    Object.entries(settings.env).find(([key, value]) => namesSecret.test(key) || urlWithPassword.test(value)) ?? [];
  const file = `${home.path}/site.toml`;
  // Links are skipped: a target's mode does not tell who can reach it.
  const stat = name ? lstatSync('site.toml', { throwIfNoEntry: false }) : undefined;
  if (stat?.isFile() && stat.mode & 0o004 && home.stat.mode & 0o001)
    warnings.push(
      `${file} can be read by every user, and ${name?.slice(0, 100)} looks like a secret. Run: chmod o-r ${shellWord(file)}`,
    );
}
