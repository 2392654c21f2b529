// A worker runs one site's CGI programs, its WebSocket programs, its PHP or one of its services.
// Rights: the site's owner's. It starts as root, to load code that the owner may not be able to read, and waits unassigned.
// Input: visitors' requests, which nginx passes on, and what the programs print.
import type { Socket } from 'node:net';
import type { Command } from '../contracts/worker.ts';
import { CgroupFolder } from '../os/cgroup-folder.ts';
import { closeInherited } from '../os/descriptors.ts';
import { become } from '../os/identity.ts';
import { adoptOrphans } from '../os/prctl.ts';
import { removeFolder } from '../storage/service-folder.ts';
import { openAsRoot } from './service/open-as-root.ts';
import { loadHost, Worker } from './worker.ts';

let worker: Worker | undefined;

const exit = (polite: boolean) => (worker ? worker.exit(polite) : process.exit(0));

// Without a listener, SIGUSR1 would open Node's debugger.
process.on('SIGUSR1', () => {});
process.on('SIGTERM', () => exit(true));
process.on('SIGHUP', () => (worker ? worker.dismiss() : exit(false)));
process.on('disconnect', () => (worker ? worker.carryOnAlone() : exit(false)));
for (const output of [process.stdout, process.stderr]) output.on('error', () => {});
if (!process.connected) exit(false);

closeInherited();
adoptOrphans();

process.on('message', (command: Command, socket) => {
  if (command.type === 'assign') {
    if (command.cgroup) new CgroupFolder(command.cgroup).take(process.pid);
    const opened = openAsRoot(command.role, command.owner);
    loadHost[command.role.kind]();
    become(command.owner);
    worker = new Worker(command.role, command.settings, opened);
  } else if (command.type === 'sweep') {
    // An owner with no name has no groups to look up.
    become({ ...command.owner, name: String(command.owner.uid) });
    removeFolder(command.role);
    exit(false);
  } else if (worker) worker.obey(command, socket as Socket | undefined);
  else exit(false);
});
