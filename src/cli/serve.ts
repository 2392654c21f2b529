import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Outcome } from '../contracts/control.ts';
import type { Keep, KeeperConfig } from '../contracts/keeper.ts';
import { AlreadyRunning, Failure } from '../errors/failure.ts';
import { checkNode } from '../installation/check-node.cjs';
import { poll } from '../os/poll.ts';
import { sendSignal } from '../os/processes.ts';
import { ask, keeperOf, startOptionsOf } from './ask.ts';
import { NotRunning } from './control-client.ts';
import { copyInstallation } from './copy-installation.ts';
import { completeOutcome } from './earlier-answers.ts';
import { runKeeper } from './launch.ts';
import type { Command } from './parse-command.ts';
import { printOutcome, printUrls } from './print.ts';
import { cannotStartAgain } from './what-else-runs.ts';

function keeperConfigOf(command: Command, foreground: boolean): KeeperConfig {
  checkNode();
  const options = startOptionsOf(command);
  return { installation: copyInstallation(options), options, foreground };
}

const ifStuck = (keeper: ReturnType<typeof keeperOf>) => (keeper?.record?.isStuck ? keeper.record : undefined);

async function reloadOrStart(command: Command): Promise<Outcome> {
  const reload = () => ask(command, { type: 'reload', options: command.given });
  let outcome = await reload();
  const keeper = outcome ? undefined : keeperOf(command);
  if (keeper) {
    // The cause may have been mended since its last try.
    sendSignal(keeper.pid, 'SIGHUP');
    await poll(() => ifStuck(keeperOf(command))?.restarts !== ifStuck(keeper)?.restarts, 5000);
    outcome = await reload();
    const stuck = ifStuck(keeperOf(command));
    if (!outcome && stuck) throw new Failure(cannotStartAgain(stuck).join('\n'));
  }
  return outcome ? completeOutcome(outcome) : runKeeper(keeperConfigOf(command, false));
}

/** Reloads the running instance, or starts one. Of two that start at once, the loser reloads the winner. */
export async function serve(command: Command): Promise<void> {
  const served = await poll(async () => {
    try {
      printOutcome(await reloadOrStart(command));
      return true;
    } catch (error) {
      if (error instanceof NotRunning) return false;
      throw error;
    }
  }, 120_000);
  if (!served) throw new AlreadyRunning(command.defaults.runFolder);
}

/** This process becomes the keeper, so that whoever started it sees the instance's whole life. */
export async function serveInForeground(command: Command): Promise<void> {
  if ((await ask(command, { type: 'options' })) || keeperOf(command))
    throw new AlreadyRunning(command.defaults.runFolder);
  const config = keeperConfigOf(command, true);
  const { keep }: { keep: Keep } = await import(pathToFileURL(join(config.installation.folder, 'keep.js')).href);
  const failure = await keep(config, printUrls);
  if (failure) throw new Failure(failure.error);
}
