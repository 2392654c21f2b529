import { chmodSync, chownSync, existsSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { copyManual } from '../installation/copy-manual.ts';
import type { NginxAccount } from '../os/accounts.ts';
import { isRoot } from '../os/processes.ts';
import type { Layout } from '../storage/layout.ts';

/** Not recursive: a run folder that was deleted meanwhile would come back with this mode, and shut nginx out. */
function makeFolder(path: string, mode?: number): void {
  if (!existsSync(path)) mkdirSync(path, { mode });
}

/** nginx would make it world-readable, and it has entries about every site. */
function makePrivate(log: string): void {
  const stat = statSync(log, { throwIfNoEntry: false });
  if (!stat) writeFileSync(log, '', { flag: 'a', mode: 0o640 });
  else if (stat.isFile() && stat.mode & 0o007) chmodSync(log, stat.mode & 0o770);
}

/** Makes a generation's folder and those that nginx needs, also again after they were deleted. */
export function prepareFolders(layout: Layout, generation: string, { gid }: NginxAccount): void {
  const { generations, nginxSockets, passwords, spill, manual } = layout;
  makeFolder(generations, 0o700);
  makeFolder(generation);
  mkdirSync(spill, { recursive: true });
  for (const folder of [nginxSockets, passwords]) {
    makeFolder(folder, 0o710);
    if (isRoot) chownSync(folder, 0, gid);
  }
  makePrivate(layout.nginxLog);
  if (!existsSync(manual)) copyManual(manual);
}
