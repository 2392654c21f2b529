import { fork } from 'node:child_process';
import type { Outcome, Reply } from '../contracts/control.ts';
import type { Options } from '../contracts/options.ts';
import { AlreadyRunning, Failure } from '../os/failure.ts';
import { installedFile } from '../os/installed-file.ts';
import { poll } from '../os/poll.ts';
import { ask, startOptionsOf } from './ask.ts';
import { NotRunning, unwrap } from './control-client.ts';
import type { Command } from './parse-command.ts';
import { printProblems, printUrls } from './print.ts';

// Not through execa: loading it would take longer than all else that this process does.
async function startInBackground(options: Options): Promise<Outcome> {
  const child = fork(installedFile('supervisor.js'), { detached: true, stdio: 'ignore', execArgv: [] });
  const exited = new Promise((resolve) => child.once('close', resolve).once('error', resolve));
  child.send(options);
  const reply = await Promise.race([
    new Promise<Reply<Outcome>>((resolve) => child.once('message', resolve)),
    exited.then(() => Promise.reject(new Failure('The supervisor died as it started. Try --foreground to see why.'))),
  ]);
  if ('error' in reply) await exited;
  else child.disconnect();
  child.unref();
  return unwrap(reply);
}

/** Reloads the running instance, or starts one. Of two that start at once, the loser reloads the winner. */
export async function serve(command: Command): Promise<void> {
  const served = await poll(async () => {
    try {
      const outcome =
        (await ask(command, { type: 'reload', options: command.given })) ??
        (await startInBackground(startOptionsOf(command)));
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
