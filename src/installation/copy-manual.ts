import { chmodSync, copyFileSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { installedFile } from './installed-file.ts';

/** Puts this version's manual where nginx can read it. Each page appears whole, since another version's may be served. */
export function copyManual(folder: string): void {
  const [source, passing] = [installedFile('manual'), join(folder, '.new')];
  mkdirSync(folder, { recursive: true });
  chmodSync(folder, 0o755);
  for (const name of readdirSync(source)) {
    copyFileSync(join(source, name), passing);
    chmodSync(passing, 0o644);
    renameSync(passing, join(folder, name));
  }
}
