import { chmodSync, chownSync, cpSync, existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Layout } from '../contracts/layout.ts';
import type { NginxAccount } from '../os/accounts.ts';
import { installedFile } from '../os/installed-file.ts';
import { isRoot } from '../os/processes.ts';

/** Makes the folders that nginx needs, also again after they were deleted. */
export function prepareFolders({ generations, nginxSockets, spill, manual }: Layout, { gid }: NginxAccount): void {
  mkdirSync(generations, { recursive: true, mode: 0o700 });
  mkdirSync(spill, { recursive: true });
  mkdirSync(nginxSockets, { recursive: true, mode: 0o710 });
  if (isRoot) chownSync(nginxSockets, 0, gid);
  if (existsSync(manual)) return;
  cpSync(installedFile('manual'), manual, { recursive: true });
  chmodSync(manual, 0o755);
  for (const name of readdirSync(manual)) chmodSync(join(manual, name), 0o644);
}
