import { Failure } from '../os/failure.ts';
import { planGeneration } from '../planner/plan-generation.ts';
import { outcomeOf } from '../supervisor/outcome-of.ts';
import { ask, startOptionsOf } from './ask.ts';
import type { Command } from './parse-command.ts';
import { printProblems, say } from './print.ts';

/** Plans what the same command without -t would load. */
export async function testConfiguration(command: Command): Promise<void> {
  const running = await ask(command, { type: 'options' });
  const options = running ? { ...running, ...command.given } : startOptionsOf(command);
  const generation = await planGeneration({ options, number: 1, secret: 'test', dryRun: true });
  generation.dispose();
  printProblems(outcomeOf(generation));
  const { tenants } = generation;
  const broken = tenants.filter(({ problems }) => problems.length > 0).length;
  if (broken > 0) throw new Failure(`Sites with errors: ${broken} of ${tenants.length}.`);
  say([`The configuration is good. Sites: ${tenants.length}.`]);
}
