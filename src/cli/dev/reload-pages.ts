import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { watch } from 'chokidar';
import { messageOf } from '../../errors/failure.ts';
import { folderAt } from '../../os/folders.ts';
import { liveFolder, livePath } from '../../storage/live-reload.ts';
import { replaceFile } from '../../storage/replace.ts';
import { complain } from '../print.ts';

/** Its query is the time at which its page was sent. It polls, since an open stream would hold old nginx workers. */
const script = `(async () => {
  const sent = Number(new URL(document.currentScript.src).search.slice(1));
  const changed = () => fetch('${livePath}changed').then((answer) => answer.text(), () => 0);
  while (!(Number(await changed()) > sent)) await new Promise((resolve) => setTimeout(resolve, 300));
  location.reload();
})();
`;

/** Editors' own files, and what is too large to watch. */
const isNoSource = (path: string) => /^[.#]|~$|^node_modules$/.test(basename(path));

/** With the birth time, since a new folder may get the inode of the one just deleted. */
const identityOf = (folders: string[]) =>
  folders
    .map(folderAt)
    .map((stat) => `${stat?.ino} ${stat?.birthtimeMs}`)
    .join();

/** Has open pages reload when one of the sources changes. Call `followFolders` now and then. */
export async function reloadPages(devFolder: string, sources: string[]) {
  const folder = liveFolder(devFolder);
  mkdirSync(folder);
  writeFileSync(join(folder, 'reload.js'), script);
  const announce = () => replaceFile(join(folder, 'changed'), String(Date.now() / 1000), { mode: 0o644 });
  announce();

  let timer: NodeJS.Timeout | undefined;
  function announceSoon(): void {
    // Longer than the interval in which chokidar merges a file's changes.
    clearTimeout(timer);
    timer = setTimeout(announce, 100);
  }
  const ignored = (path: string) => path === devFolder || (!sources.includes(path) && isNoSource(path));
  const startWatcher = () =>
    watch(sources, { ignored, ignoreInitial: true, ignorePermissionErrors: true })
      .on('all', announceSoon)
      .on('error', () => {})
      .once('error', (error) =>
        complain([`Some files cannot be watched, and will reload no page: ${messageOf(error)}`]),
      );
  let [watched, watcher] = [identityOf(sources), startWatcher()];
  // A clean build makes its folder anew, and the watcher stays with the old one.
  function followFolders(): void {
    const now = identityOf(sources);
    if (now === watched) return;
    void watcher.close();
    [watched, watcher] = [now, startWatcher().once('ready', announceSoon)];
  }
  // A huge folder must not hold up the start.
  await Promise.race([new Promise<void>((resolve) => watcher.once('ready', resolve)), sleep(2000)]);
  return { announce, followFolders };
}
