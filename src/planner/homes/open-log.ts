import { closeSync, constants, fchownSync, fstatSync, lstatSync, openSync, readlinkSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf } from '../../os/failure.ts';
import { FileProblem } from '../../os/file-problem.ts';
import { pathOf } from '../../os/follow-root-links.ts';
import { asOwner } from '../../os/identity.ts';
import { isRoot } from '../../os/processes.ts';
import type { Home } from './scan-homes.ts';

const { O_WRONLY, O_APPEND, O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK, O_NOCTTY } = constants;
const append = O_WRONLY | O_APPEND | O_NONBLOCK | O_NOCTTY;

function open(home: Home, name: string, logDir: string): number | undefined {
  const entry = `${pathOf(home.fd)}/${name}`;
  const stat = lstatSync(entry, { throwIfNoEntry: false });
  if (!stat) {
    const fd = openSync(entry, append | O_CREAT | O_EXCL, 0o640);
    if (isRoot && !home.isRoots) fchownSync(fd, home.owner.uid, home.owner.gid);
    return fd;
  }
  if (stat.isSymbolicLink()) {
    // These two are opened by their own names, so it does not matter what the link says a moment later.
    const target = resolve(home.path, readlinkSync(entry));
    if (target === '/dev/null') return undefined;
    const isShared = dirname(target) === logDir && !['jsite.log', 'nginx.log'].includes(basename(target));
    if (isShared) return openSync(target, append | O_CREAT | O_NOFOLLOW, 0o640);
  } else if (stat.isFile()) {
    const fd = openSync(entry, append | O_NOFOLLOW);
    if (home.isRoots || fstatSync(fd).uid === home.owner.uid) return fd;
    closeSync(fd);
  }
  return asOwner(home.owner, () => openSync(entry, append | O_CREAT, 0o640));
}

/** A descriptor for appending to one of a home's logs, or undefined where it leads to /dev/null. */
export function openLog(home: Home, name: string, logDir: string): number | undefined {
  let cause = 'it is not a regular file';
  try {
    const fd = open(home, name, logDir);
    if (fd === undefined || fstatSync(fd).isFile()) return fd;
    closeSync(fd);
  } catch (error) {
    cause = `it cannot be opened (${codeOf(error)})`;
  }
  const fix = `It may lead to /dev/null, a file that ${home.owner.name} may write, or a file in ${logDir}.`;
  throw new FileProblem(join(home.path, name), undefined, `${cause}, so this log is off. ${fix}`);
}
