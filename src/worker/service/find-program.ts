import { statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { WorkerSettings } from '../../contracts/worker.ts';
import { isExecutable } from '../../os/folders.ts';
import { strangersWayInto } from '../../os/strangers.ts';

/** What a stranger can write would run as the owner. Outside the home, others have the say. */
function checkWriters(file: string, home: string): void {
  const homeStats = statSync(home);
  for (let path = file; path.startsWith(`${home}/`); path = dirname(path)) {
    const way = strangersWayInto(path, statSync(path), homeStats, process.getuid?.() ?? 0);
    if (way) throw new Error(`${path} ${way}`);
  }
}

/** The file that the first word of a service's command names. */
export function findProgram(name: string, { home, binFolder, env }: WorkerSettings): string {
  const folders = [binFolder, ...(env.PATH ?? '').split(':')];
  const places = name.includes('/') ? [name] : folders.map((folder) => join(folder, name));
  const file = places.map((place) => resolve(home, place)).find(isExecutable);
  if (!file)
    throw new Error(`"${name}" is no executable file in the home, site.bin or PATH. Mend its command, or run chmod +x`);
  checkWriters(file, home);
  return file;
}
