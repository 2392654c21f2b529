import { closeSync, constants, fchownSync, fstatSync, openSync, readlinkSync, type Stats } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Options } from '../../contracts/options.ts';
import type { OpenedLog } from '../../contracts/planner.ts';
import { codeOf } from '../../errors/failure.ts';
import { FileProblem } from '../../errors/file-problem.ts';
import { isStandIn } from '../../homes/owner-of.ts';
import type { Home } from '../../homes/scan-homes.ts';
import { fileSystemOf } from '../../os/disk-usage.ts';
import { pathOf, readRootLink } from '../../os/follow-root-links.ts';
import { asOwner } from '../../os/identity.ts';
import { isRoot } from '../../os/processes.ts';

const { O_WRONLY, O_APPEND, O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK, O_NOCTTY } = constants;
const append = O_WRONLY | O_APPEND | O_NONBLOCK | O_NOCTTY;

function open(home: Home, name: string, stat: Stats | undefined, logDir: string): number | undefined {
  if (!stat) {
    // Other sites' programs may have the stand-in group too.
    const fd = openSync(name, append | O_CREAT | O_EXCL, isStandIn(home.owner.gid) && !home.isRoots ? 0o600 : 0o640);
    if (isRoot && !home.isRoots) fchownSync(fd, home.owner.uid, home.owner.gid);
    return fd;
  }
  if (stat.isSymbolicLink()) {
    // These two are opened by their own names, so it does not matter what the link says a moment later.
    if (resolve(home.path, readlinkSync(name)) === '/dev/null') return undefined;
    // No quota counts a file of root's, so only root may send a log there.
    const rootsLink = readRootLink(home.fd, name);
    const target = resolve(home.path, rootsLink ?? '');
    const isShared = rootsLink && dirname(target) === logDir && !['jsite.log', 'nginx.log'].includes(basename(target));
    if (isShared) return openSync(target, append | O_CREAT | O_NOFOLLOW, 0o640);
  } else if (stat.isFile()) {
    const fd = openSync(name, append | O_NOFOLLOW);
    const { uid, gid, nlink } = fstatSync(fd);
    // The log may date from before the home had a group.
    if (isRoot && uid === home.owner.uid && nlink === 1 && isStandIn(gid) && !isStandIn(home.owner.gid))
      fchownSync(fd, uid, home.owner.gid);
    if (home.isRoots || uid === home.owner.uid || (uid > 0 && uid === home.stat.uid)) return fd;
    closeSync(fd);
  }
  return asOwner(home.owner, () => openSync(name, append | O_CREAT, 0o640));
}

/** The logs that one plan has opened. A file has one descriptor however many sites write to it. */
export class OpenLogs {
  readonly #logs = new Map<string, OpenedLog>();
  readonly #fileSystems = new Map<bigint, ReturnType<typeof fileSystemOf>>();
  readonly #public = new Set<string | undefined>();
  readonly #logDir: string;
  /** Under --dev nothing is written into a home, and its logs are with jsite's own. */
  readonly #sparesHomes: boolean;

  constructor({ logDir, dev }: Options) {
    this.#logDir = logDir;
    this.#sparesHomes = dev !== undefined;
  }

  get all(): OpenedLog[] {
    return [...this.#logs.values()];
  }

  /** Whether every user may read the log with this `file`. */
  isPublic(file: string | undefined): boolean {
    return this.#public.has(file);
  }

  /** Opens a log of the home that is the working folder. Returns its `file`, or undefined where it leads to /dev/null. */
  open(home: Home, name: string, entry: Stats | undefined): string | undefined {
    let cause = 'it is not a regular file';
    try {
      const fd = this.#sparesHomes
        ? openSync(join(this.#logDir, name), append | O_CREAT, 0o600)
        : open(home, name, entry, this.#logDir);
      if (fd === undefined) return undefined;
      const log = this.#examine(fd);
      if (!log || this.#logs.has(log.file)) closeSync(fd);
      else this.#logs.set(log.file, log);
      if (log) return log.file;
    } catch (error) {
      cause = `it cannot be opened (${codeOf(error)})`;
    }
    const fix = `It may lead to /dev/null or to a file that ${home.owner.name} may write. A link to a file in ${this.#logDir} must be made by root.`;
    throw new FileProblem(join(home.path, name), undefined, `${cause}, so this log is off. ${fix}`);
  }

  /** nginx opens it again as root, and must not fail there: as on a file in /proc whose process has ended. */
  #examine(fd: number): OpenedLog | undefined {
    const stat = fstatSync(fd, { bigint: true });
    const fileSystem = this.#fileSystems.get(stat.dev) ?? fileSystemOf(pathOf(fd));
    this.#fileSystems.set(stat.dev, fileSystem);
    if (!stat.isFile() || fileSystem === 'kernel') return undefined;
    if (fileSystem === 'remote') closeSync(openSync(pathOf(fd), append));
    const file = `${stat.dev} ${stat.ino}`;
    if (Number(stat.mode) & constants.S_IROTH) this.#public.add(file);
    return { file, fd, isLocal: fileSystem === 'local' };
  }
}
