import { closeSync, constants, ftruncateSync, openSync, readFileSync, writeSync } from 'node:fs';
import { codeOf, Failure } from '../errors/failure.ts';

/** Rewrites this instance's block, in place since the file may be a bind mount. Latin-1 keeps every other byte. */
export function writeAliases(hostsFile: string, runFolder: string, hostNames: string[]): void {
  const [begin, end] = ['BEGIN', 'END'].map((mark) => `# ${mark} jsite ${encodeURI(runFolder)}\n`) as [string, string];
  const ours = `${begin}${hostNames.map((name) => `127.0.0.1 lcl.${name}\n`).join('')}${end}`;
  let fd: number | undefined;
  try {
    fd = openSync(hostsFile, constants.O_RDWR | constants.O_CREAT, 0o644);
    const before = readFileSync(fd, 'latin1');
    const to = before.lastIndexOf(end);
    const from = to < 0 ? -1 : before.lastIndexOf(begin, to);
    const after =
      from < 0
        ? `${before}${/[^\n]$/.test(before) ? '\n' : ''}${ours}`
        : before.slice(0, from) + ours + before.slice(to + end.length);
    if (after === before) return;
    writeSync(fd, after, 0, 'latin1');
    ftruncateSync(fd, after.length);
  } catch (error) {
    throw new Failure(
      `The aliases could not be written to ${hostsFile} (${codeOf(error)}). Run jsite as root, or name another with --hosts-file.`,
    );
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
