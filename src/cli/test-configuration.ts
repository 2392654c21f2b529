import { ask, startOptionsOf } from './ask.ts';
import { runErrand } from './launch.ts';
import type { Command } from './parse-command.ts';
import { printVerdict } from './print.ts';

/** Plans what the same command without -t would load. */
export async function testConfiguration(command: Command): Promise<void> {
  const running = await ask(command, { type: 'options' });
  const options = running ? { ...running, ...command.given } : startOptionsOf(command);
  printVerdict(await runErrand('test', options));
}
