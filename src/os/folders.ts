import { accessSync, constants, readdirSync, rmSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { orNothing } from '../errors/or-nothing.ts';

export function folderAt(path: string): Stats | undefined {
  const stat = orNothing(() => statSync(path, { throwIfNoEntry: false }));
  return stat?.isDirectory() ? stat : undefined;
}

export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function keepOnly(folder: string, kept: string): void {
  for (const name of readdirSync(folder).filter((each) => each !== kept))
    rmSync(join(folder, name), { recursive: true, force: true, maxRetries: 2 });
}

/** A text that changes when a package manager replaces the program, or points its link at another. */
export function fingerprintOf(program: string | undefined): string {
  const stat = program && isExecutable(program) ? statSync(program, { throwIfNoEntry: false }) : undefined;
  return stat ? `${program} ${stat.ino} ${stat.size} ${stat.mtimeMs}` : '';
}
