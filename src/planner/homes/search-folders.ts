import * as fs from 'node:fs';
import { join } from 'node:path';
import { orNothing } from '../../errors/or-nothing.ts';
import { readPart } from '../../os/read-part.ts';
import { decodeSettings } from '../../settings/decode-text.ts';
import { type Closing, closingIn } from './htaccess.ts';

/** Well within a site's budget, even on a slow disk. */
export const searchLimits = { folders: 2000, entriesOfFolder: 500, ms: 250, bytesOfFile: 64 * 1024, found: 100 };

export const isFile = (path: string) => orNothing(() => fs.lstatSync(path, { throwIfNoEntry: false }))?.isFile();

const startOf = (file: string) =>
  decodeSettings(readPart(file, searchLimits.bytesOfFile, { flags: fs.constants.O_NOFOLLOW }), file).text;

function firstEntriesOf(folder: string): fs.Dirent[] {
  // Several times faster than opendir, but it cannot stop early. Some file systems give every folder the size 0.
  const { size } = fs.statSync(folder);
  if (size > 0 && size <= 4096) return fs.readdirSync(folder, { withFileTypes: true });
  const [listing, found] = [fs.opendirSync(folder), [] as fs.Dirent[]];
  try {
    for (let next = listing.readSync(); next && found.length < searchLimits.entriesOfFolder; next = listing.readSync())
      found.push(next);
    return found;
  } finally {
    listing.closeSync();
  }
}

const subfoldersOf = (folder: string) =>
  firstEntriesOf(folder)
    .flatMap((entry) => (entry.isDirectory() && !entry.name.startsWith('.') ? join(folder, entry.name) : []))
    .sort();

/** The folders that a .htaccess closes, among the `most` that lie nearest to the top. No link is followed below that. */
export function closedFolders(tops: string[], most: number): Map<string, Closing> {
  const [queue, closed] = [new Set(tops.slice(0, most)), new Map<string, Closing>()];
  const until = performance.now() + searchLimits.ms;
  for (const folder of queue) {
    if (performance.now() > until || closed.size >= searchLimits.found) break;
    const file = `${folder}/.htaccess`;
    const closing = isFile(file) ? orNothing(() => closingIn(startOf(file))) : undefined;
    if (closing) closed.set(folder, closing);
    else if (queue.size < most)
      for (const inner of (orNothing(() => subfoldersOf(folder)) ?? []).slice(0, most - queue.size)) queue.add(inner);
  }
  return closed;
}
