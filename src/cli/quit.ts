import { poll } from '../os/poll.ts';
import { isAlive, readProcess } from '../os/processes.ts';
import { ask, startOptionsOf, survivorsOf } from './ask.ts';
import type { Command } from './parse-command.ts';
import { complain } from './print.ts';
import { runSupervisor } from './run-supervisor.ts';
import { whatElseRuns } from './what-else-runs.ts';

/** Returns when every process of the instance is gone. The supervisor is the last of them. */
export async function quit(command: Command): Promise<void> {
  const supervisor = await ask(command, { type: 'quit' });
  if (supervisor) {
    await poll(() => !isAlive(supervisor), Number.POSITIVE_INFINITY);
    // Its zombie is init's to reap, which not every init does at once.
    await poll(() => readProcess(supervisor.pid)?.started !== supervisor.started, 500);
  } else if (survivorsOf(command)) await runSupervisor('cleanUp', startOptionsOf(command));
  else complain(whatElseRuns(command));
}
