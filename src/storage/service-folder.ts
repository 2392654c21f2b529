import { closeSync, constants, openSync, rmdirSync, rmSync } from 'node:fs';
import { filesOf } from '../contracts/service-role.ts';
import type { ServiceRole } from '../contracts/worker.ts';
import { O_PATH, pathOf } from '../os/follow-root-links.ts';

/** Undefined unless it is a folder. A link in its place is not followed to a file system that may never answer. */
function openFolder({ folder }: ServiceRole): number | undefined {
  try {
    return openSync(folder, O_PATH | constants.O_NOFOLLOW | constants.O_DIRECTORY);
  } catch {
    return undefined;
  }
}

export function hasFolder(role: ServiceRole): boolean {
  const folder = openFolder(role);
  if (folder !== undefined) closeSync(folder);
  return folder !== undefined;
}

/** With the owner's rights only. Whatever else the service put in the folder is the owner's, and stays. */
export function removeFolder(role: ServiceRole): void {
  const folder = openFolder(role);
  if (folder === undefined) return;
  try {
    for (const file of Object.values(filesOf({ ...role, folder: pathOf(folder) }))) rmSync(file, { force: true });
    rmdirSync(role.folder);
  } catch {
    // It is not empty.
  }
  closeSync(folder);
}
