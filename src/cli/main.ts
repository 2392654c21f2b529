// The command starts an instance, or talks to a running one over its sockets. With --foreground it becomes the keeper.
// Rights: those of whoever calls it.
// Input: its own command line, and the answers of the supervisor.

import { Failure, messageWithHint } from '../errors/failure.ts';
import { checkNode } from '../installation/check-node.cjs';
import { helpText } from './flags.ts';
import { followEvents, showMetrics, showStatus } from './observe.ts';
import { type Command, parseCommand } from './parse-command.ts';
import { complain, say } from './print.ts';
import { quit } from './quit.ts';
import { serve, serveInForeground } from './serve.ts';
import { testConfiguration } from './test-configuration.ts';
import { hintForOwners } from './what-else-runs.ts';

declare const JSITE_VERSION: string;

// Loaded only when asked for, since the machines and the native calls are large.
const reference = () => import('./print-reference.ts');
const runForSite = async (command: Command) => (await import('./site-command.ts')).runForSite(command);

const actions: Record<Command['action'], (command: Command) => unknown> = {
  help: () => process.stdout.write(helpText()),
  version: () => say([JSITE_VERSION]),
  status: showStatus,
  events: followEvents,
  metrics: showMetrics,
  diagram: async ({ subject }) => (await reference()).printDiagrams(subject),
  print: async (command) => (await reference()).printHostFile(command),
  quit,
  logs: runForSite,
  restart: runForSite,
  serve,
  dev: async (command) => (await import('./dev/develop.ts')).develop(command),
  upgrade: async (command) => (await import('./upgrade.ts')).upgrade(command),
  test: testConfiguration,
  foreground: serveInForeground,
};

/** These run jsite on this Node, or name it in a file. The rest may only talk to a jsite that runs on a later Node. */
const needsThisNode: Command['action'][] = ['test', 'foreground', 'dev', 'upgrade', 'print'];

// Without a listener, SIGUSR1 starts Node's debugger.
process.on('SIGUSR1', () => {});
process.stdout.on('error', () => {});
// cron and rc.local give a PATH without the folders of nginx and mount, or none at all.
process.env.PATH = [process.env.PATH, '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin']
  .filter(Boolean)
  .join(':');

let command: Command | undefined;
try {
  command = parseCommand(process.argv.slice(2));
  if (command.site === undefined && needsThisNode.includes(command.action)) checkNode();
  await (command.site === undefined ? actions[command.action] : runForSite)(command);
} catch (error) {
  if (error instanceof TypeError || error instanceof ReferenceError || error instanceof SyntaxError) checkNode();
  const isAboutHost = command && command.site === undefined && command.action !== 'dev';
  complain([...messageWithHint(error).split('\n'), ...(isAboutHost ? hintForOwners() : [])]);
  process.exitCode = error instanceof Failure ? error.exitCode : 1;
}
// Once the output is written: a keeper that has stopped may still hold handles.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
