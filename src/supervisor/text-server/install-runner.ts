import { accessSync, chmodSync, constants, copyFileSync, existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf } from '../../errors/failure.ts';
import { installedFile } from '../../installation/installed-file.ts';
import { isRoot } from '../../os/processes.ts';
import { replace, replaceFile } from '../../storage/replace.ts';

function everybodyCanRun(path: string): boolean {
  return (statSync(path).mode & 0o001) !== 0 && (path === '/' || everybodyCanRun(dirname(path)));
}

/** Node itself, or a copy on disk where site owners cannot reach it. A `#!` line cannot hold a space. */
function nodeForOwners(stateDir: string): string {
  const usable = (path: string) => !/\s/.test(path) && (!isRoot || everybodyCanRun(path));
  if (usable(process.execPath)) return process.execPath;
  const copy = join(stateDir, 'node', process.version);
  mkdirSync(dirname(copy), { recursive: true });
  if (!existsSync(copy))
    replace(copy, (temporary) => {
      copyFileSync(process.execPath, temporary);
      chmodSync(temporary, 0o755);
    });
  if (!usable(copy)) throw new Error(`they can run neither ${process.execPath} nor its copy ${copy}`);
  return copy;
}

/** Puts a self-contained `jsite-run` on programs' PATH. Returns a notice where that cannot work. */
export function installRunner({ bin, stateDir }: { bin: string; stateDir: string }): string[] {
  const runner = join(bin, 'jsite-run');
  try {
    const script = readFileSync(installedFile('jsite-run.cjs'), 'utf8').replace(
      /^#!.*/,
      () => `#!${nodeForOwners(stateDir)}`,
    );
    replaceFile(runner, script, { mode: 0o755 });
    accessSync(runner, constants.X_OK);
    return [];
  } catch (error) {
    return [
      `Site owners cannot use jsite-run: ${messageOf(error)}. Install Node where everybody can run it, and keep the run root free of noexec.`,
    ];
  }
}
