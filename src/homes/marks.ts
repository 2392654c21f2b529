import type { Stats } from 'node:fs';

// A mark is a text that changes with anything that a configuration is made from. Logs and content are not among that.

/** Undefined for what is not there, or cannot be reached. */
export type Look = (path: string, how: 'stat' | 'lstat') => Stats | undefined | Promise<Stats | undefined>;

/** The mark of a home whose file system does not answer. */
export const stalledMark = 'stalled';

const files = ['site.cfg', 'site.toml', 'site.crt', 'site.key'];
const folders = ['site', 'whom', 'whom.bin'];

const folderMark = (stat?: Stats) => stat && `${stat.ino} ${stat.uid} ${stat.gid} ${stat.mode}`;

export async function markOfFile(path: string, look: Look): Promise<string> {
  const entry = await look(path, 'lstat');
  const both = entry?.isSymbolicLink() ? [entry, await look(path, 'stat')] : [entry];
  return both.map((stat) => stat && `${stat.ino} ${stat.size} ${stat.ctimeMs}`).join();
}

/** Empty for a home that has nothing to serve. */
export async function markOfHome(path: string, look: Look): Promise<string> {
  const marks = [folderMark(await look(path, 'stat'))];
  for (const folder of folders) marks.push(folderMark(await look(`${path}/${folder}`, 'stat')));
  if (!marks.slice(1).some(Boolean)) return '';
  for (const file of files) marks.push(await markOfFile(`${path}/${file}`, look));
  return marks.join();
}
