import { catalogue } from '../../machines/catalogue.ts';
import type { Options } from '../contracts/options.ts';
import { chartOf } from '../diagram/chart.ts';
import { mermaidOf } from '../diagram/mermaid.ts';
import { UsageError } from '../errors/failure.ts';
import { localFolder } from '../storage/layout.ts';
import { ask } from './ask.ts';
import { bashCompletion } from './host-files/bash-completion.ts';
import { logrotateFile } from './host-files/logrotate-file.ts';
import { manPage } from './host-files/man-page.ts';
import { systemdUnit } from './host-files/systemd-unit.ts';
import type { Command } from './parse-command.ts';

/** With no name, all of them. */
export function printDiagrams(name: string): void {
  const machines = catalogue.filter(({ id }) => name === '' || id === name);
  if (machines.length === 0) {
    throw new UsageError(`There is no machine "${name}". Choose from: ${catalogue.map(({ id }) => id).join(', ')}.`);
  }
  process.stdout.write(machines.map((machine) => mermaidOf(chartOf(machine))).join('\n'));
}

async function localCertificate({ stateDir }: Options): Promise<string> {
  const { LocalAuthority } = await import('../certificates/local-authority.ts');
  return (await new LocalAuthority(localFolder(stateDir)).certificate()).pem;
}

export async function printHostFile(command: Command): Promise<void> {
  const { subject, defaults, given } = command;
  const running = async () => ({ ...defaults, ...(await ask(command, { type: 'options' })), ...given });
  const files = new Map<string, () => string | Promise<string>>([
    ['systemd', () => systemdUnit(defaults, given)],
    ['logrotate', async () => logrotateFile(await running())],
    ['completion', bashCompletion],
    ['man', manPage],
    ['ca', async () => localCertificate(await running())],
  ]);
  const write = files.get(subject);
  if (!write) throw new UsageError(`--print has "${subject}". Give one of: ${[...files.keys()].join(', ')}.`);
  process.stdout.write(await write());
}
