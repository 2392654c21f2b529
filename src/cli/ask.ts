import type { Answers, Request } from '../contracts/control.ts';
import type { Options } from '../contracts/options.ts';
import { Failure } from '../errors/failure.ts';
import { poll } from '../os/poll.ts';
import { readKeeperRecord } from '../storage/keeper-record.ts';
import { layoutOf } from '../storage/layout.ts';
import { readSurvivors } from '../storage/process-record.ts';
import { askSupervisor, NotRunning } from './control-client.ts';
import type { Command } from './parse-command.ts';

export const survivorsOf = ({ defaults, given }: Command) => readSurvivors(layoutOf({ ...defaults, ...given }));

/** The instance's keeper, if it lives. Its `record` has its status. */
export function keeperOf(command: Command) {
  const keeper = survivorsOf(command)?.processes.find(({ role }) => role === 'keeper');
  const record = keeper && readKeeperRecord(layoutOf({ ...command.defaults, ...command.given }), keeper.pid);
  return keeper && { ...keeper, record };
}

/** After a crash the old nginx still serves, so its options count as the running ones. */
export function startOptionsOf(command: Command): Options {
  return { ...command.defaults, ...survivorsOf(command)?.options, ...command.given };
}

/** The running supervisor's answer, or undefined when there is none. One that is starting, leaving or being replaced is waited for. */
export async function ask<Type extends Request['type']>(
  command: Command,
  request: Request & { type: Type },
): Promise<Answers[Type] | undefined> {
  const { runFolder } = command.defaults;
  let answer: Answers[Type] | undefined;
  const settled = await poll(async () => {
    try {
      answer = await askSupervisor<Type>(runFolder, request);
      return true;
    } catch (error) {
      if (!(error instanceof NotRunning)) throw error;
      if (survivorsOf(command)?.processes.some(({ role }) => role === 'supervisor')) return false;
      const keeper = keeperOf(command);
      return !keeper || keeper.record?.isStuck === true;
    }
  }, 120_000);
  if (!settled) throw new Failure(`The jsite of ${runFolder} does not answer. See its log, and end it with kill.`);
  return answer;
}
