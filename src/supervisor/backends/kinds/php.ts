import { lstatSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { filesIn } from '../../../contracts/service-role.ts';
import { heartbeatMs } from '../../../contracts/worker.ts';
import { limitedLog, readLogLines } from '../../../ipc/log-lines.ts';
import { libc } from '../../../os/libc.ts';
import { terminateGroup } from '../../../os/orphans.ts';
import { poll } from '../../../os/poll.ts';
import { childrenOf } from '../../../os/processes.ts';
import { boundNameOf, connectionsTo, inodeAt, unixSockets } from '../../../os/socket-table.ts';
import type { Child } from '../../children/child.ts';
import { watchLiveness } from '../../children/liveness.ts';
import type { Backend } from '../backend.ts';
import { makeServiceFolder, ownPartOf, removeServiceFolder } from '../service-folder.ts';
import type { Hooks } from './hooks.ts';

/** The kernel's table is long, so one reading serves every site for a moment. */
let table = { rows: [] as ReturnType<typeof unixSockets>, until: 0 };

function hasConnections(listener: string | undefined): boolean {
  if (performance.now() > table.until) table = { rows: unixSockets(), until: performance.now() + heartbeatMs / 2 };
  return connectionsTo(boundNameOf(listener, table.rows), table.rows) > 0;
}

/** A script can print without end, so the supervisor reads at a pace of its own. */
function logStderr({ process: { stderr } }: Child, write: (line: string) => void): void {
  const log = limitedLog("programs' stderr", write);
  // It adopts what scripts leave in the background, and complains when that ends.
  if (stderr) readLogLines(stderr, (line) => line.includes('oops, unknown child') || log(`php: ${line}`));
  stderr?.on('data', () => {
    stderr.pause();
    setTimeout(() => stderr.resume(), 20);
  });
}

/**
 * php-fpm starts a process when a connection comes and none is idle. All those that waited for its own start look like
 * one to it, so it is given empty ones until it has enough.
 */
async function startEnoughProcesses(master: () => number, socket: string): Promise<void> {
  for (let before = -1; ; ) {
    await sleep(20);
    const count = childrenOf(master()).length;
    if (count <= before || count === 0) return;
    before = count;
    const empty = connect(socket, () => empty.destroy()).on('error', () => {});
  }
}

/** php-fpm accepts on the activation socket itself, and the supervisor knows of it only what the kernel says. */
export function phpHooks(backend: Backend, child: Child, pid: number): Hooks {
  const { owner, settings, sockets } = backend.tenant;
  const [runs, socket, link] = [settings.php, sockets.php, backend.upstreamLinks.get('php')];
  if (!runs || !socket || !link) throw new Error('php was removed');
  const folder = makeServiceFolder(backend.layout, pid, owner);
  const inode = inodeAt(process.pid, backend.poolOf('php').socket.lend()?.fd ?? -1);
  const master = () => (libc ? pid : (childrenOf(pid)[0]?.pid ?? pid));
  const hasStarted = () => lstatSync(filesIn(ownPartOf(folder)).fpmPid, { throwIfNoEntry: false }) !== undefined;
  let heartbeat: NodeJS.Timeout | undefined;
  let state: 'starting' | 'admitted' | 'withdrawn' = 'starting';
  let isBusy = true;
  child.afterExit = (code) => (code === 0 ? terminateGroup(pid, settings.limits.grace * 1000) : undefined);
  return {
    role: { kind: 'php', runs, folder: ownPartOf(folder) },
    speakFor(report, fault) {
      logStderr(child, (line) => report({ type: 'log', lines: [line] }));
      watchLiveness('php', child, fault, { pid: master });
      poll(() => !child.isAlive || hasStarted(), Number.POSITIVE_INFINITY).then(
        () => child.isAlive && report({ type: 'ready' }),
        () => fault('its folder cannot be read'),
      );
      heartbeat = setInterval(() => {
        isBusy = state === 'admitted' && (link.wasUsedFor(socket) || (isBusy && hasConnections(inode)));
        const load = { open: Number(isBusy), running: 0, queued: 0, hasChildren: false, utilisation: 0 };
        report({ type: 'heartbeat', ...load, finished: [] });
      }, heartbeatMs);
      return ({ type }) => {
        if (type === 'drain') child.process.kill('SIGQUIT');
      };
    },
    afterAdmission() {
      [state, isBusy] = ['admitted', true];
      void startEnoughProcesses(master, socket);
    },
    beforeWithdrawal() {
      if (state === 'admitted') state = 'withdrawn';
    },
    // It accepts from its start, so one that is called off just then may have scripts to finish.
    terminateSignal: () => (state === 'starting' && hasStarted() ? 'SIGQUIT' : 'SIGTERM'),
    afterExit() {
      clearInterval(heartbeat);
      removeServiceFolder(folder);
    },
  };
}
