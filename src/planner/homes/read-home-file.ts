import { closeSync, fstatSync, openSync, readlinkSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../errors/failure.ts';
import { FileProblem } from '../../errors/file-problem.ts';
import type { Home } from '../../homes/scan-homes.ts';
import { followRootLinks, O_PATH, pathOf } from '../../os/follow-root-links.ts';
import { asOwner } from '../../os/identity.ts';
import { readPart } from '../../os/read-part.ts';
import { strangersWayInto } from '../../os/strangers.ts';
import { decodeSettings } from '../../settings/decode-text.ts';

const maxBytes = 1024 * 1024;

interface HomeFile {
  bytes: Buffer;
  stat: Stats;
  /** Whether only root can have written it. */
  trusted: boolean;
}

function readAndClose(handle: number, shown: string): Omit<HomeFile, 'trusted'> {
  try {
    const stat = fstatSync(handle);
    if (!stat.isFile()) throw new FileProblem(shown, undefined, 'it is not a regular file. Replace it with one.');
    if (stat.size > maxBytes) throw new FileProblem(shown, undefined, 'it is larger than 1 MiB. Shorten it.');
    return { bytes: readPart(pathOf(handle), stat.size), stat };
  } finally {
    closeSync(handle);
  }
}

/**
 * Reads a file of the home that is the working folder, whose entry has this `stat`. Root's rights serve only where the way leads through
 * no link but root's, and never for a hard link to somebody else's file. Otherwise it is read as the owner.
 */
export function readHomeFile(home: Home, name: string, stat: Stats, logDir: string): HomeFile {
  const shown = join(home.path, name);
  try {
    const handle = followRootLinks(home.fd, name);
    if (handle !== undefined) {
      const { uid, mode, nlink } = fstatSync(handle);
      // A log holds visitors' text, and an owner could rename root's link to a log to site.cfg.
      const isRoots = uid === 0 && nlink === 1 && !readlinkSync(pathOf(handle)).startsWith(`${logDir}/`);
      const mayRead =
        isRoots ||
        uid === home.owner.uid ||
        (uid > 0 && uid === home.stat.uid) ||
        (stat.isSymbolicLink() && nlink === 1);
      if (mayRead) return { ...readAndClose(handle, shown), trusted: isRoots && (mode & 0o022) === 0 };
      closeSync(handle);
    }
    return { ...asOwner(home.owner, () => readAndClose(openSync(name, O_PATH), shown)), trusted: false };
  } catch (error) {
    if (error instanceof FileProblem) throw error;
    throw new FileProblem(
      shown,
      undefined,
      `${home.owner.name} cannot read it (${codeOf(error)}). Mend the link, or the file's permissions.`,
    );
  }
}

/** The text of site.toml or site.cfg, either of which can run code as the owner or give the site away. */
export function settingsIn({ bytes, stat, trusted }: HomeFile, home: Home, name: string, warnings: string[]) {
  const file = join(home.path, name);
  for (const [subject, path, each] of [
    ['it', file, stat],
    ['its folder', home.path, home.stat],
  ] as const) {
    const way = strangersWayInto(path, each, home.stat, home.owner.uid);
    if (way) throw new FileProblem(file, undefined, `${subject} ${way}`);
  }
  const decoded = decodeSettings(bytes, file);
  warnings.push(...decoded.warnings);
  return { text: decoded.text, trusted };
}
