import { poll } from '../os/poll.ts';
import { isAlive, readProcess, sendSignal } from '../os/processes.ts';
import { ask, keeperOf, startOptionsOf, survivorsOf } from './ask.ts';
import { runSupervisorCommand } from './launch.ts';
import type { Command } from './parse-command.ts';
import { complain } from './print.ts';
import { whatElseRuns } from './what-else-runs.ts';

async function untilGone(process: { pid: number; started: number }): Promise<void> {
  await poll(() => !isAlive(process), Number.POSITIVE_INFINITY);
  // Its zombie is init's to reap, which not every init does at once.
  await poll(() => readProcess(process.pid)?.started !== process.started, 500);
}

/** Returns when every process of the instance is gone. The keeper is the last of them. */
export async function quit(command: Command): Promise<void> {
  const supervisor = await ask(command, { type: 'quit' });
  const keeper = supervisor ? supervisor.keeper : keeperOf(command);
  if (supervisor) await untilGone(supervisor);
  else if (keeper) sendSignal(keeper.pid, 'SIGTERM');
  else if (survivorsOf(command)) await runSupervisorCommand('cleanUp', startOptionsOf(command));
  else complain(whatElseRuns(command));
  if (keeper) await untilGone(keeper);
}
