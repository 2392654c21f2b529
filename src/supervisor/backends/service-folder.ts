// Owners may not write in the run root, so each run of PHP or of a `$SOCKET` service has a folder in /tmp. The folder is
// root's, and nobody else can list it. Its subfolder `own` is the owner's.
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { basename } from 'node:path';
import { filesIn } from '../../contracts/service-role.ts';
import { orNothing } from '../../errors/or-nothing.ts';
import type { Account } from '../../os/accounts.ts';
import { pathOf } from '../../os/follow-root-links.ts';
import { isRoot } from '../../os/processes.ts';
import type { Layout } from '../../storage/layout.ts';

const prefixOf = ({ instance }: Layout) => `jsite-service-${basename(instance)}-`;
const openFolder = (path: string) => fs.openSync(path, fs.constants.O_NOFOLLOW | fs.constants.O_DIRECTORY);

export class ServiceFolder {
  readonly path: string;
  readonly own: string;
  /** Root enters `own` only by this, and so never meets a file system that the owner has mounted there. */
  readonly #ownFd: number;
  #removal: Promise<void> | undefined;

  constructor(layout: Layout, worker: number, { uid, gid }: Account) {
    this.path = `/tmp/${prefixOf(layout)}${worker}-${randomBytes(8).toString('hex')}`;
    this.own = `${this.path}/own`;
    fs.mkdirSync(this.path, 0o711);
    fs.mkdirSync(this.own, 0o700);
    this.#ownFd = openFolder(this.own);
    if (isRoot) fs.fchownSync(this.#ownFd, uid, gid);
  }

  /**
   * Gives the service's socket a second name in root's part, and lets nginx connect. Anybody can read the first name in
   * /proc. False unless what has the second name, which the owner cannot swap, is a socket of that owner's.
   */
  linkSocket(secret: string, { uid, gid }: Account): boolean {
    orNothing(() => fs.linkSync(filesIn(pathOf(this.#ownFd)).socket, secret));
    const stat = fs.lstatSync(secret, { throwIfNoEntry: false });
    if (!stat?.isSocket() || (isRoot && stat.uid !== uid)) return false;
    if (isRoot) fs.lchownSync(secret, uid, gid);
    // The sticky bit keeps systemd-tmpfiles from taking it for old.
    fs.chmodSync(secret, 0o1660);
    return true;
  }

  remove(): Promise<void> {
    // On another thread, since the owner may have put a huge file under one of these names.
    const unlinkAll = () => Object.values(filesIn(pathOf(this.#ownFd))).map((file) => fs.promises.unlink(file));
    this.#removal ??= Promise.allSettled(unlinkAll()).then(() => {
      fs.closeSync(this.#ownFd);
      removeRootsPart(this.path);
    });
    return this.#removal;
  }
}

/** An `own` that is not empty is moved out, for its owner to remove. */
function removeRootsPart(folder: string): void {
  const fd = orNothing(() => openFolder(folder));
  if (fd === undefined) return;
  // Once /tmp has been cleaned, anybody may have taken the name.
  for (const name of fs.fstatSync(fd).uid === process.getuid?.() ? fs.readdirSync(pathOf(fd)) : []) {
    const entry = `${pathOf(fd)}/${name}`;
    orNothing(() => (name === 'own' ? fs.rmdirSync(entry) : fs.unlinkSync(entry)));
    if (name === 'own') orNothing(() => fs.renameSync(entry, `/tmp/jsite-left-${randomBytes(8).toString('hex')}`));
  }
  fs.closeSync(fd);
  orNothing(() => fs.rmdirSync(folder));
}

/** Those that workers of earlier supervisors have left. */
export function removeServiceFolders(layout: Layout, living: { pid: number }[] = []): void {
  const prefix = prefixOf(layout);
  for (const name of orNothing(() => fs.readdirSync('/tmp'))?.filter((each) => each.startsWith(prefix)) ?? []) {
    const worker = Number.parseInt(name.slice(prefix.length), 10);
    if (!living.some(({ pid }) => pid === worker)) removeRootsPart(`/tmp/${name}`);
  }
}
