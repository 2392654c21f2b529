import { chmodSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { replaceFile } from '../storage/replace.ts';
import { installedFile } from './installed-file.ts';

/** Puts this version's manual where nginx can read it. Each page appears whole, since another version's may be served. */
export function copyManual(folder: string): void {
  const source = installedFile('manual');
  mkdirSync(folder, { recursive: true });
  chmodSync(folder, 0o755);
  for (const name of readdirSync(source))
    replaceFile(join(folder, name), readFileSync(join(source, name)), { mode: 0o644 });
}
