import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { controlSocketName, defaultRunFolder } from '../contracts/layout.ts';
import { systemRunRoot } from '../contracts/settings/defaults.ts';
import { isRoot } from '../os/processes.ts';
import { survivorsOf } from './ask.ts';
import type { Command } from './parse-command.ts';

/** For somebody without root, on a host where root runs jsite. */
export function hintForOwners(): string[] {
  const rootsFolder = defaultRunFolder(systemRunRoot);
  if (isRoot || !existsSync(join(rootsFolder, controlSocketName))) return [];
  return [
    `The jsite in ${rootsFolder} is root's. For your own sites, run "jsite --site": alone to apply your changes, or with -t, --status, --logs or --restart.`,
  ];
}

/** Why sites may still answer though the command found no supervisor. */
export function whatElseRuns(command: Command): string[] {
  if (survivorsOf(command)?.processes.some(({ role }) => role === 'nginx')) {
    return ['Its supervisor died, and its nginx still serves files. Run "jsite" to resume, or "jsite -q" to end that.'];
  }
  return hintForOwners();
}
