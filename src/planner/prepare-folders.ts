import { chownSync, existsSync, mkdirSync } from 'node:fs';
import type { Layout } from '../contracts/layout.ts';
import { copyManual } from '../contracts/manual.ts';
import type { NginxAccount } from '../os/accounts.ts';
import { isRoot } from '../os/processes.ts';

/** Makes the folders that nginx needs, also again after they were deleted. */
export function prepareFolders({ generations, nginxSockets, spill, manual }: Layout, { gid }: NginxAccount): void {
  mkdirSync(generations, { recursive: true, mode: 0o700 });
  mkdirSync(spill, { recursive: true });
  mkdirSync(nginxSockets, { recursive: true, mode: 0o710 });
  if (isRoot) chownSync(nginxSockets, 0, gid);
  if (!existsSync(manual)) copyManual(manual);
}
