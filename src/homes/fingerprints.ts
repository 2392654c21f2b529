import type { Stats } from 'node:fs';

// A fingerprint changes with any file that a configuration is made from, but not with a site's logs or content.

/** Undefined for what is not there, or cannot be reached. */
export type StatFunction = (path: string, how: 'stat' | 'lstat') => Stats | undefined | Promise<Stats | undefined>;

/** The fingerprint of a home whose file system does not answer. */
export const stalledFingerprint = 'stalled';

const files = ['site.cfg', 'site.toml', 'site.crt', 'site.key'];
const folders = ['site', 'whom', 'whom.bin'];

const fingerprintOfFolder = (stat?: Stats) => stat && `${stat.ino} ${stat.uid} ${stat.gid} ${stat.mode}`;

export async function fingerprintOfFile(path: string, stat: StatFunction): Promise<string> {
  const entry = await stat(path, 'lstat');
  const both = entry?.isSymbolicLink() ? [entry, await stat(path, 'stat')] : [entry];
  return both.map((each) => each && `${each.ino} ${each.size} ${each.ctimeMs}`).join();
}

/** Empty for a home that has nothing to serve. */
export async function fingerprintOfHome(path: string, stat: StatFunction): Promise<string> {
  const parts = [fingerprintOfFolder(await stat(path, 'stat'))];
  for (const folder of folders) parts.push(fingerprintOfFolder(await stat(`${path}/${folder}`, 'stat')));
  if (!parts.slice(1).some(Boolean)) return '';
  for (const file of files) parts.push(await fingerprintOfFile(`${path}/${file}`, stat));
  return parts.join();
}
