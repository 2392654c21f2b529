import { chownSync, existsSync, mkdirSync } from 'node:fs';
import type { Layout } from '../contracts/layout.ts';
import { copyManual } from '../contracts/manual.ts';
import type { NginxAccount } from '../os/accounts.ts';
import { isRoot } from '../os/processes.ts';

/** Makes the folders that nginx needs, also again after they were deleted. */
export function prepareFolders(layout: Layout, { gid }: NginxAccount): void {
  const { generations, nginxSockets, passwords, spill, manual } = layout;
  mkdirSync(generations, { recursive: true, mode: 0o700 });
  mkdirSync(spill, { recursive: true });
  for (const folder of [nginxSockets, passwords]) {
    mkdirSync(folder, { recursive: true, mode: 0o710 });
    if (isRoot) chownSync(folder, 0, gid);
  }
  if (!existsSync(manual)) copyManual(manual);
}
