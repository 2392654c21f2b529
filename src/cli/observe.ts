import { createInterface } from 'node:readline';
import type { Transition } from '../contracts/transitions.ts';
import { isFailure } from '../contracts/transitions.ts';
import { Failure } from '../errors/failure.ts';
import { ask } from './ask.ts';
import { openControlSocket } from './control-client.ts';
import { completeStatus } from './earlier-answers.ts';
import type { Command } from './parse-command.ts';
import { complain, hasColours, say } from './print.ts';
import { statusTree } from './status-tree.ts';
import { whatElseRuns } from './what-else-runs.ts';

export function notRunning(command: Command, tell: (lines: string[]) => unknown): void {
  tell([`jsite is not running in ${command.defaults.runFolder}`]);
  complain(whatElseRuns(command));
  process.exitCode = 3;
}

export async function showStatus(command: Command): Promise<void> {
  const status = await ask(command, { type: 'status' });
  if (command.json) process.stdout.write(`${JSON.stringify(status ?? { state: 'stopped', pid: null })}\n`);
  else if (status) process.stdout.write(statusTree(completeStatus(status), hasColours()));
  if (!status) notRunning(command, command.json ? () => {} : say);
}

export async function showMetrics(command: Command): Promise<void> {
  const metrics = await ask(command, { type: 'metrics' });
  if (metrics) process.stdout.write(metrics);
  else notRunning(command, complain);
}

function describe(transition: Transition): string {
  const { time, actor, event, from, to, reason, program } = transition;
  const name = `${actor.replace('supervisor/', '')}${program ? ` (${program})` : ''}`;
  return `${time.slice(11, 23)}  ${name}  ${from ? `${from} ` : ''}→ ${to}  on ${event}${reason && isFailure(transition) ? `: ${reason}` : ''}`;
}

/** Returns when jsite has quit. */
export async function followEvents(command: Command): Promise<void> {
  if (!(await ask(command, { type: 'options' }))) return notRunning(command, complain);
  const socket = await openControlSocket(command.defaults.runFolder);
  socket.write('{"type":"events"}\n');
  process.stdout.on('error', () => process.exit());
  const lines = createInterface({ input: socket })[Symbol.asyncIterator]();
  await lines.next();
  complain(['Following transitions. Ctrl-C stops.']);
  for await (const line of lines) {
    // The last line of a stream that was cut off may be half of one.
    if (!line.endsWith(']}')) break;
    const transition = JSON.parse(line) as Transition;
    if (command.json) process.stdout.write(`${line}\n`);
    else say([describe(transition)]);
    if (transition.ended && transition.machine === 'supervisor') return;
  }
  throw new Failure('The transitions broke off: jsite died, or they were read too slowly. Run this again.');
}
