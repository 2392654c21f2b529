import { Failure } from '../os/failure.ts';
import { ask, startOptionsOf } from './ask.ts';
import { runErrand } from './launch.ts';
import type { Command } from './parse-command.ts';
import { printProblems, say } from './print.ts';

/** Plans what the same command without -t would load. */
export async function testConfiguration(command: Command): Promise<void> {
  const running = await ask(command, { type: 'options' });
  const options = running ? { ...running, ...command.given } : startOptionsOf(command);
  const outcome = await runErrand('test', options);
  printProblems(outcome);
  const { sites } = outcome;
  const broken = sites.filter(({ problems }) => problems.length > 0).length;
  if (broken > 0) throw new Failure(`Sites with errors: ${broken} of ${sites.length}.`);
  say([`The configuration is good. Sites: ${sites.length}.`]);
}
