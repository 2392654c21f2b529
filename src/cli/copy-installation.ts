import { createHash } from 'node:crypto';
import {
  chmodSync,
  constants,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Installation, Options } from '../contracts/options.ts';
import { installedFile, unbundledPackages } from '../installation/installed-file.ts';
import { isExecutable } from '../os/folders.ts';
import { layoutOf } from '../storage/layout.ts';
import { replace } from '../storage/replace.ts';

export const installed: Installation = { node: process.execPath, folder: dirname(installedFile('jsite.js')) };

function copyFolder(from: string, to: string, wanted = /./): void {
  for (const name of readdirSync(from).filter((each) => each !== 'node_modules')) {
    const source = join(from, name);
    if (statSync(source).isDirectory()) copyFolder(source, join(to, name), wanted);
    else if (wanted.test(name)) {
      mkdirSync(to, { recursive: true });
      copyFileSync(source, join(to, name), constants.COPYFILE_FICLONE);
    }
  }
}

/** Copies those of these packages that `user` can load, and what they depend on. */
function copyPackages(names: string[], user: string, modules: string): void {
  for (const name of names) {
    const places = createRequire(join(user, 'index.js')).resolve.paths(name) ?? [];
    const found = places.map((place) => join(place, name)).find((each) => existsSync(join(each, 'package.json')));
    if (!found || existsSync(join(modules, name))) continue;
    copyFolder(found, join(modules, name), /\.([cm]?js|json|node)$/);
    const { dependencies, optionalDependencies } = JSON.parse(readFileSync(join(found, 'package.json'), 'utf8'));
    copyPackages(Object.keys({ ...dependencies, ...optionalDependencies }), realpathSync(found), modules);
  }
}

/** Differs after each installation and each build, also of the same version. */
function fingerprint(folder: string): string {
  const stamps = readdirSync(folder).map((name) => {
    const { size, ctimeMs } = statSync(join(folder, name));
    return [name, size, ctimeMs];
  });
  return createHash('sha256').update(JSON.stringify(stamps)).digest('hex').slice(0, 12);
}

function makeCopy(copy: string): void {
  const umask = process.umask(0o022);
  try {
    replace(copy, (temporary) => {
      copyFolder(installed.folder, join(temporary, 'dist'));
      copyPackages(unbundledPackages, installed.folder, join(temporary, 'node_modules'));
      writeFileSync(join(temporary, 'package.json'), '{ "type": "module" }\n');
      chmodSync(join(temporary, 'dist/jsite.js'), 0o755);
    });
  } catch {
    // Another command was first, or the disk is full. The supervisor warns if it has no copy to run from.
  } finally {
    process.umask(umask);
  }
}

/**
 * jsite loads files for as long as it runs, so it runs from a copy in the state folder, which a new package leaves
 * alone. Where no copy can be made or run, it gives the installation itself.
 */
export function copyInstallation(options: Options): Installation {
  const copy = join(layoutOf(options).code, fingerprint(installed.folder));
  if (!existsSync(copy)) makeCopy(copy);
  return isExecutable(join(copy, 'dist/jsite.js')) ? { ...installed, folder: join(copy, 'dist') } : installed;
}
