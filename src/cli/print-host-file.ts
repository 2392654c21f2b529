import { UsageError } from '../os/failure.ts';
import { ask } from './ask.ts';
import { bashCompletion } from './host-files/bash-completion.ts';
import { logrotateFile } from './host-files/logrotate-file.ts';
import { manPage } from './host-files/man-page.ts';
import { systemdUnit } from './host-files/systemd-unit.ts';
import type { Command } from './parse-command.ts';

export async function printHostFile(command: Command): Promise<void> {
  const { subject, defaults, given } = command;
  const files = new Map<string, () => string | Promise<string>>([
    ['systemd', () => systemdUnit(defaults, given)],
    ['logrotate', async () => logrotateFile({ ...defaults, ...(await ask(command, { type: 'options' })), ...given })],
    ['completion', bashCompletion],
    ['man', manPage],
  ]);
  const write = files.get(subject);
  if (!write) throw new UsageError(`--print has "${subject}". Give one of: ${[...files.keys()].join(', ')}.`);
  process.stdout.write(await write());
}
