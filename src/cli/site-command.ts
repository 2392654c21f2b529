import { Failure } from '../errors/failure.ts';
import { withHint } from './command-words.ts';
import { NotRunning } from './control-client.ts';
import { followLogs } from './follow-logs.ts';
import { askAsOwner } from './owner-client.ts';
import type { Command } from './parse-command.ts';
import { complain, hasColours, printOutcome, printTestResult, say } from './print.ts';
import { sitesTree } from './status-tree.ts';

const targetOf = ({ site }: Command) => (site ? { site } : {});

async function apply(command: Command): Promise<void> {
  const outcome = await askAsOwner(command.defaults.runFolder, { type: 'apply', ...targetOf(command) });
  printOutcome(outcome);
  if (outcome.sites.some(({ problems }) => problems.length > 0)) process.exitCode = 1;
}

async function test(command: Command): Promise<void> {
  printTestResult(await askAsOwner(command.defaults.runFolder, { type: 'test', ...targetOf(command) }));
}

async function showStatus(command: Command): Promise<void> {
  const status = await askAsOwner(command.defaults.runFolder, { type: 'status', ...targetOf(command) });
  process.stdout.write(command.json ? `${JSON.stringify(status)}\n` : sitesTree(status.sites, hasColours()));
}

async function showLogs(command: Command): Promise<void> {
  const logs = await askAsOwner(command.defaults.runFolder, { type: 'logs', ...targetOf(command) });
  process.stdout.on('error', () => process.exit());
  complain(['Following the logs. Ctrl-C stops.']);
  await followLogs(logs);
}

async function restart(command: Command): Promise<void> {
  const { defaults, subject } = command;
  const all = await askAsOwner(defaults.runFolder, {
    type: 'restart',
    ...targetOf(command),
    service: subject || undefined,
  });
  const words = { replaced: 'was restarted', asleep: 'is asleep, and starts afresh with its next request' };
  say(all.flatMap(({ site, name, result }) => (result === 'failed' ? [] : `${site}: ${name} ${words[result]}.`)));
  const failures = all.flatMap(({ site, name, result, reason }) =>
    result === 'failed' ? `${site}: the new ${name} failed: ${reason}. See "jsite --site --logs".` : [],
  );
  if (failures.length === 0) return;
  throw new Failure(
    [...failures, 'jsite keeps trying. A server that was running serves on, but a background worker is down.'].join(
      '\n',
    ),
  );
}

const actions: Partial<Record<Command['action'], (command: Command) => Promise<void>>> = {
  serve: apply,
  test,
  status: showStatus,
  logs: showLogs,
  restart,
};

/** `jsite --site`, with whatever goes with it. */
export async function runForSite(command: Command): Promise<void> {
  try {
    await actions[command.action]?.(command);
  } catch (error) {
    if (!(error instanceof NotRunning)) throw withHint(error, command.site);
    if (command.json) process.stdout.write(`${JSON.stringify({ state: 'stopped', sites: [] })}\n`);
    complain([error.message, "The host's administrator starts it."]);
    process.exitCode = 3;
  }
}
