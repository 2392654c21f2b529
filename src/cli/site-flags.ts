import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { ownersSocketName } from '../contracts/owners.ts';
import { UsageError } from '../errors/failure.ts';
import { defaultPaths, systemRunRoot } from '../settings/defaults.ts';
import { defaultRunFolder } from '../storage/layout.ts';
import type { FlagName } from './flags.ts';

/** What --site can do besides applying. */
export const siteActions = ['test', 'status', 'logs', 'restart'] as const satisfies FlagName[];

const withSite: FlagName[] = ['site', ...siteActions, 'json', 'folder', 'run-root'];

/** The name after --site, which may be empty. A home's path stands for its name. */
export function siteOf(values: Map<FlagName, string>, positionals: string[]): string | undefined {
  const site = values.get('site');
  if (site === undefined) {
    const lone = (['logs', 'restart'] as const).find((name) => values.has(name));
    if (lone) throw new UsageError(`--${lone} goes with --site. Run "jsite --site [NAME] --${lone}".`);
    return undefined;
  }
  const other = [...values.keys()].find((name) => !withSite.includes(name));
  if (other) throw new UsageError(`--${other} does not go with --site, which takes -t, --status, --logs or --restart.`);
  if (positionals.length > 0)
    throw new UsageError(`"${positionals[0]}" is a word too many. Give one site's name, straight after --site.`);
  const name = site === '.' || site.includes('/') ? basename(resolve(site)) || site : site;
  if ([name, values.get('restart') ?? ''].some((each) => Buffer.byteLength(each) > 255))
    throw new UsageError('No site or service has so long a name. "jsite --site --status" lists yours.');
  return name;
}

/** The host's, unless the only jsite here is one that the caller runs without root. */
export function ownersRunRoot(runFolder: string | undefined): string {
  const { runRoot: own } = defaultPaths();
  if (runFolder) return runFolder.startsWith(`${own}/`) ? own : systemRunRoot;
  const isServed = (runRoot: string) => existsSync(join(defaultRunFolder(runRoot), ownersSocketName));
  return [systemRunRoot, own].find(isServed) ?? systemRunRoot;
}
