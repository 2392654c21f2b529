// A worker runs one site's CGI programs, its WebSocket programs or one of its services, or becomes its php-fpm.
// Rights: the site's owner's. It starts as root, to load code that the owner may not be able to read, and waits unassigned.
// Input: visitors' requests, which nginx passes on, and what the programs print.
import { access } from 'node:fs';
import { createServer } from 'node:net';
import { serviceFailedCode, type WorkerCommand, type WorkerStart } from '../contracts/worker.ts';
import { messageOf } from '../errors/failure.ts';
import { obeyParent } from '../ipc/json-lines.ts';
import { CgroupFolder } from '../os/cgroup-folder.ts';
import { closeInherited } from '../os/descriptors.ts';
import { become } from '../os/identity.ts';
import { backlog, type SocketHandle } from '../os/internals.ts';
import { becomeSubreaper } from '../os/prctl.ts';
import { openAsRoot } from './service/open-as-root.ts';
import { loadHost, Worker } from './worker.ts';

let worker: Worker | undefined;

const exit = (polite: boolean) => (worker ? worker.exit(polite) : process.exit(0));

function refuseWaiting({ fd }: SocketHandle): void {
  let count = 0;
  const server = createServer({ pauseOnConnect: true }, (socket) => socket.destroy()).listen({ fd }, backlog);
  const quiet = setTimeout(() => setImmediate(finish), 20);
  const finish = () => server.close(() => process.stdout.write(String(count), () => process.exit()));
  // A stream of new ones must not keep it going.
  server.on('connection', () => (++count < backlog ? quiet.refresh() : finish()));
  setTimeout(finish, 1000);
}

function work({ role, cgroup, owner, settings }: Extract<WorkerStart, { type: 'work' }>, socket?: SocketHandle): void {
  // Node aborts if it cannot make its pool of threads, so that is made before the site's `tasks_max` applies.
  access('/', () => {});
  if (cgroup) new CgroupFolder(cgroup).take(process.pid);
  if (role.kind === 'php') {
    const { executePhpFpm } = require('./php-fpm.ts') as typeof import('./php-fpm.ts');
    become(owner);
    executePhpFpm(role, settings, socket);
    return;
  }
  const opened = openAsRoot(role, owner);
  loadHost[role.kind]();
  become(owner);
  const started = new Worker(role, settings, socket, opened);
  void obeyParent((command: WorkerCommand) => started.obey(command)).then(() => started.carryOnAlone());
  worker = started;
}

// Without a listener, SIGUSR1 would open Node's debugger.
process.on('SIGUSR1', () => {});
for (const signal of ['SIGTERM', 'SIGQUIT']) process.on(signal, () => exit(true));
process.on('SIGHUP', () => (worker ? worker.dismiss() : exit(false)));
for (const output of [process.stdout, process.stderr]) output.on('error', () => {});
if (!process.connected) exit(false);

// A worker's stack traces are never shown, and cost time for each error that Node's streams make and drop.
Error.stackTraceLimit = 1;
closeInherited();
becomeSubreaper();

process.once('disconnect', () => exit(false));
process.once('message', (start: WorkerStart, handle) => {
  const socket = handle as SocketHandle | undefined;
  // Node parses what comes on this channel with no care, so no process of an owner's may have it.
  process.removeAllListeners('disconnect').once('disconnect', () => {
    try {
      if (start.type === 'work') work(start, socket);
      else if (socket) refuseWaiting(socket);
      else exit(false);
    } catch (error) {
      process.stderr.write(`it could not be started: ${messageOf(error)}\n`);
      process.exit(serviceFailedCode);
    }
  });
  process.disconnect();
});
