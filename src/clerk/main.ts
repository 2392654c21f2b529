// The clerk does the everyday work in homes, any of which may never answer: it appends to logs and looks for changes.
// Rights: the supervisor's.
// Input: the supervisor's commands, and the times, sizes and modes of owners' files. It reads no file's content: a changed
// password file goes to the copier.
import { constants } from 'node:fs';
import { appendFile } from 'node:fs/promises';
import type { ClerkCommand, ClerkReport } from '../contracts/clerk.ts';
import { obeyParent, tellParent } from '../ipc/json-lines.ts';
import { HomeWatcher } from './home-watcher.ts';
import { PasswordWatcher } from './password-watcher.ts';

const tell = tellParent<ClerkReport>;
const watcher = new HomeWatcher((owners) => tell({ type: 'changed', owners }));
const passwords = new PasswordWatcher((site, warnings) => tell({ type: 'warned', site, warnings }));
const flag = constants.O_WRONLY | constants.O_APPEND | constants.O_NONBLOCK;

await obeyParent<ClerkCommand>((command) => {
  if (command.type === 'watch') return watcher.watch(command.order);
  if (command.type === 'passwords') return passwords.watch(command.jobs);
  // A full disk costs the site its log lines, and nothing else.
  const answer = () => tell({ type: 'appended', site: command.site });
  appendFile(command.path, command.text, { flag }).then(answer, answer);
});
watcher.watch(undefined);
passwords.watch([]);
