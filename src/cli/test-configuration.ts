import { ask, startOptionsOf } from './ask.ts';
import { runSupervisorCommand } from './launch.ts';
import type { Command } from './parse-command.ts';
import { printTestResult } from './print.ts';

/** Plans what the same command without -t would load. */
export async function testConfiguration(command: Command): Promise<void> {
  const running = await ask(command, { type: 'options' });
  const options = running ? { ...running, ...command.given } : startOptionsOf(command);
  printTestResult(await runSupervisorCommand('test', options));
}
