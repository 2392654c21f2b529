import { AlreadyRunning } from '../os/failure.ts';
import { supervise } from '../supervisor/supervise.ts';
import { ask, startOptionsOf } from './ask.ts';
import type { Command } from './parse-command.ts';
import { printUrls } from './print.ts';

export async function serveInForeground(command: Command): Promise<void> {
  if (await ask(command, { type: 'options' })) throw new AlreadyRunning(command.defaults.runFolder);
  await supervise(startOptionsOf(command), true, (outcome) => {
    // Elsewhere stdout holds JSON lines only, and the log has the URLs.
    if (process.stdout.isTTY) printUrls(outcome);
  });
}
