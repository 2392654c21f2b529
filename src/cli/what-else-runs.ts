import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { ProcessStatus } from '../contracts/status.ts';
import { isRoot } from '../os/processes.ts';
import { systemRunRoot } from '../settings/defaults.ts';
import { controlSocketName, defaultRunFolder } from '../storage/layout.ts';
import { keeperOf, survivorsOf } from './ask.ts';
import type { Command } from './parse-command.ts';

/** For somebody without root, on a host where root runs jsite. */
export function hintForOwners(): string[] {
  const rootsFolder = defaultRunFolder(systemRunRoot);
  if (isRoot || !existsSync(join(rootsFolder, controlSocketName))) return [];
  return [
    `The jsite in ${rootsFolder} is root's. For your own sites, run "jsite --site": alone to apply your changes, or with -t, --status, --logs or --restart.`,
  ];
}

export const cannotStartAgain = ({ reason, nextTry }: ProcessStatus) => [
  `Its supervisor died, and no new one can start: ${reason}`,
  `Files are served, and programs' requests wait. The next try is ${nextTry ? `at ${nextTry}, or when you run "jsite"` : 'under way'}. "jsite -q" ends it.`,
];

/** Why sites may still answer though the command found no supervisor. */
export function whatElseRuns(command: Command): string[] {
  // It was stuck when the command gave up, though it may have begun its next try since.
  const record = keeperOf(command)?.record;
  if (record?.reason) return cannotStartAgain(record);
  if (survivorsOf(command)?.processes.some(({ role }) => role === 'nginx')) {
    return ['Its supervisor died, and its nginx still serves files. Run "jsite" to resume, or "jsite -q" to end that.'];
  }
  return hintForOwners();
}
