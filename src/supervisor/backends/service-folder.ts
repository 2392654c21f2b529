// Owners may not write in the run root, so each run of PHP or of a `$SOCKET` service has a folder in /tmp. The folder is
// root's, and nobody else can list it. Its subfolder `own` is the owner's.

import { randomBytes } from 'node:crypto';
import {
  chmodSync,
  chownSync,
  closeSync,
  constants,
  fstatSync,
  linkSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  rmdirSync,
  unlinkSync,
} from 'node:fs';
import { basename } from 'node:path';
import { filesIn } from '../../contracts/service-role.ts';
import { orNothing } from '../../errors/or-nothing.ts';
import type { Account } from '../../os/accounts.ts';
import { pathOf } from '../../os/follow-root-links.ts';
import { isRoot } from '../../os/processes.ts';
import type { Layout } from '../../storage/layout.ts';

const prefixOf = ({ instance }: Layout) => `jsite-service-${basename(instance)}-`;
export const ownPartOf = (folder: string) => `${folder}/own`;

export function makeServiceFolder(layout: Layout, worker: number, { uid, gid }: Account): string {
  const folder = `/tmp/${prefixOf(layout)}${worker}-${randomBytes(8).toString('hex')}`;
  mkdirSync(folder, 0o711);
  mkdirSync(ownPartOf(folder), 0o700);
  if (isRoot) chownSync(ownPartOf(folder), uid, gid);
  return folder;
}

/**
 * Gives a service's socket a second name in root's part of the folder, and lets nginx connect. Anybody can read the first
 * name in /proc. False unless what has the second name, which the owner cannot swap, is a socket of that owner's.
 */
export function linkSocket(socket: string, secret: string, { uid, gid }: Account): boolean {
  try {
    linkSync(socket, secret);
    const stat = lstatSync(secret);
    if (!stat.isSocket() || (isRoot && stat.uid !== uid)) return false;
    if (isRoot) chownSync(secret, uid, gid);
    // The sticky bit keeps systemd-tmpfiles from taking it for old.
    chmodSync(secret, 0o1660);
    return true;
  } catch {
    return false;
  }
}

/** Whatever else the service put in its part is the owner's, and stays. No link is followed. */
export function removeServiceFolder(folder: string): void {
  orNothing(() => {
    const fd = openSync(folder, constants.O_NOFOLLOW | constants.O_DIRECTORY);
    const opened = pathOf(fd);
    // Once /tmp has been cleaned, anybody may have taken the name.
    if (fstatSync(fd).uid === process.getuid?.()) {
      const files = [
        ...Object.values(filesIn(ownPartOf(opened))),
        ...readdirSync(opened).map((name) => `${opened}/${name}`),
      ];
      for (const file of files) orNothing(() => unlinkSync(file));
      for (const each of [ownPartOf(opened), folder]) orNothing(() => rmdirSync(each));
    }
    closeSync(fd);
  });
}

/** Those that workers of earlier supervisors have left. */
export function removeServiceFolders(layout: Layout, living: { pid: number }[] = []): void {
  const prefix = prefixOf(layout);
  const pids = new Set(living.map(({ pid }) => pid));
  orNothing(() => {
    for (const name of readdirSync('/tmp')) {
      if (name.startsWith(prefix) && !pids.has(Number.parseInt(name.slice(prefix.length), 10)))
        removeServiceFolder(`/tmp/${name}`);
    }
  });
}
