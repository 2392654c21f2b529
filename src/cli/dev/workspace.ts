import { createHash } from 'node:crypto';
import { once } from 'node:events';
import {
  chmodSync,
  lchownSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { domainToASCII } from 'node:url';
import type { Options } from '../../contracts/options.ts';
import { UsageError } from '../../errors/failure.ts';
import { findPhpFpm } from '../../os/find-php-fpm.ts';
import { folderAt } from '../../os/folders.ts';
import { isRoot } from '../../os/processes.ts';
import { defaultRunFolder } from '../../storage/layout.ts';

/** As near to the folder's name as a host name can be. */
function siteNameOf(folder: string): string {
  const labels = basename(folder)
    .split('.')
    .map((label) => label.replace(/[^\p{L}\p{M}\p{N}]+/gu, '-').replace(/^-|-$/g, ''))
    .map((label) => (/^[\w-]*$/.test(label) ? label.toLowerCase() : domainToASCII(label)))
    .filter((label) => label.length > 0 && label.length < 64);
  return labels.slice(0, 3).join('.') || 'site';
}

async function isFree(port: number): Promise<boolean> {
  const server = createServer().listen(port, '127.0.0.1');
  return once(server, 'listening').then(
    () => once(server.close(), 'close').then(() => true),
    () => false,
  );
}

/** A folder gets the same ports each time if they are free, so its tabs and stored data stay of use. */
export async function freeAddresses(folder: string): Promise<string[]> {
  let port = 8100 + 2 * (createHash('sha256').update(folder).digest().readUInt16BE() % 400);
  while (!((await isFree(port)) && (await isFree(port + 1)))) port += 2;
  return [`http://127.0.0.1:${port}`, `https://127.0.0.1:${port + 1}`];
}

/** A temporary folder with all that an instance needs, and one home, which leads to the developer's folder. */
export function makeWorkspace(given: string) {
  const stat = folderAt(given);
  if (!stat) throw new UsageError(`${given} is no folder. Give --dev one, or nothing for the current one.`);
  const folder = realpathSync(given);
  const dev = realpathSync(mkdtempSync(join(tmpdir(), 'jsite-dev-')));
  // Under root, nginx and the programs are other users.
  if (isRoot) chmodSync(dev, 0o711);
  const name = siteNameOf(folder);
  const [homes, runRoot, logDir] = [join(dev, 'homes'), join(dev, 'run'), join(dev, 'log')];
  for (const each of [homes, runRoot, logDir]) mkdirSync(each);

  const home = join(homes, name);
  const isHome = folderAt(join(folder, 'site')) !== undefined;
  const link = isHome ? home : join(home, 'site');
  if (!isHome) mkdirSync(home);
  symlinkSync(folder, link);
  // A plain folder has no place for settings.
  if (!isHome && findPhpFpm() && readdirSync(folder).some((file) => file.endsWith('.php')))
    writeFileSync(join(home, 'site.toml'), '[php]\n');
  if (isRoot && !isHome) for (const path of [home, link]) lchownSync(path, stat.uid, stat.gid);

  // In the run root, since jsite mounts no tmpfs on one that has content.
  const config = join(runRoot, 'jsite.toml');
  writeFileSync(config, '[limits]\ngrace = 1\n');
  const options = {
    dev,
    home: homes,
    runRoot,
    runFolder: defaultRunFolder(runRoot),
    logDir,
    config,
  } satisfies Partial<Options>;
  return {
    folder,
    options,
    /** What pages are made from. */
    sources: isHome ? ['site', 'site.bin'].map((entry) => join(folder, entry)) : [folder],
    /** Names files as the developer knows them. */
    familiar: (text: string) => text.replaceAll(link, () => folder).replaceAll(home, () => folder),
  };
}
