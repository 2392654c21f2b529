#!/usr/bin/env node
import { codeOf, Failure, messageOf } from '../os/failure.ts';
import { helpText } from './flags.ts';
import { followEvents, showMetrics, showStatus } from './observe.ts';
import { type Command, parseCommand } from './parse-command.ts';
import { complain, say } from './print.ts';
import { quit } from './quit.ts';
import { serve } from './serve.ts';

declare const JSITE_VERSION: string;

const heavy = () => import('./heavy-actions.ts');

const actions: Record<Command['action'], (command: Command) => unknown> = {
  help: () => process.stdout.write(helpText()),
  version: () => say([JSITE_VERSION]),
  status: showStatus,
  events: followEvents,
  metrics: showMetrics,
  diagram: async ({ subject }) => (await heavy()).printDiagrams(subject),
  print: async (command) => (await heavy()).printHostFile(command),
  quit,
  serve,
  test: async (command) => (await heavy()).testConfiguration(command),
  foreground: async (command) => (await heavy()).serveInForeground(command),
};

// Without a listener, SIGUSR1 starts Node's debugger.
process.on('SIGUSR1', () => {});
process.stdout.on('error', () => {});
// cron and rc.local give a PATH without the folders of nginx and mount, or none at all.
process.env.PATH = [process.env.PATH, '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin']
  .filter(Boolean)
  .join(':');

try {
  const command = parseCommand(process.argv.slice(2));
  await actions[command.action](command);
} catch (error) {
  const hint = codeOf(error) === 'EACCES' ? '. Run jsite as root, or name folders of your own (see "jsite -h").' : '';
  complain(`${messageOf(error)}${hint}`.split('\n'));
  process.exitCode = error instanceof Failure ? error.exitCode : 1;
}
// Once the output is written: a supervisor that has stopped may still hold handles.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
