import { AlreadyRunning } from '../os/failure.ts';
import { poll } from '../os/poll.ts';
import { ask, startOptionsOf } from './ask.ts';
import { NotRunning } from './control-client.ts';
import type { Command } from './parse-command.ts';
import { printProblems, printUrls } from './print.ts';
import { runSupervisor } from './run-supervisor.ts';

/** Reloads the running instance, or starts one. Of two that start at once, the loser reloads the winner. */
export async function serve(command: Command): Promise<void> {
  const served = await poll(async () => {
    try {
      const outcome =
        (await ask(command, { type: 'reload', options: command.given })) ??
        (await runSupervisor('serve', startOptionsOf(command)));
      printProblems(outcome);
      printUrls(outcome);
      return true;
    } catch (error) {
      if (error instanceof NotRunning) return false;
      throw error;
    }
  }, 120_000);
  if (!served) throw new AlreadyRunning(command.defaults.runFolder);
}

export async function serveInForeground(command: Command): Promise<void> {
  if (await ask(command, { type: 'options' })) throw new AlreadyRunning(command.defaults.runFolder);
  // biome-ignore lint/style/noRestrictedImports: this process becomes the supervisor
  const { supervise } = await import('../supervisor/supervise.ts');
  await supervise(startOptionsOf(command), true, (outcome) => {
    // Elsewhere stdout holds JSON lines only, and the log has the URLs.
    if (process.stdout.isTTY) printUrls(outcome);
  });
}
