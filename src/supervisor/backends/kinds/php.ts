import { createReadStream } from 'node:fs';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { heartbeatMs } from '../../../contracts/worker.ts';
import { limitedLog, readLogLines } from '../../../ipc/log-lines.ts';
import { libc } from '../../../os/libc.ts';
import { endGroup, terminateGroup } from '../../../os/orphans.ts';
import { childrenOf, readProcess } from '../../../os/processes.ts';
import { boundNameOf, connectionsTo, inodeAt, unixSockets } from '../../../os/socket-table.ts';
import type { Child } from '../../children/child.ts';
import { watchLiveness } from '../../children/liveness.ts';
import type { Backend } from '../backend.ts';
import { ServiceFolder } from '../service-folder.ts';
import type { Hooks } from './hooks.ts';

/** Any user can make the kernel's table as long as they like. Beyond this PHP counts as idle, and its scripts finish. */
const mostTableBytes = 512 * 1024;
/** One reading serves every site for a moment. */
let table: Promise<ReturnType<typeof unixSockets>> | undefined;

async function hasConnections(listener: string | undefined): Promise<boolean> {
  table ??= text(createReadStream('/proc/net/unix', { end: mostTableBytes }))
    .then(
      (lines) => unixSockets(lines.split('\n')),
      () => [],
    )
    .finally(
      () =>
        void sleep(heartbeatMs / 2).then(() => {
          table = undefined;
        }),
    );
  const rows = await table;
  return connectionsTo(boundNameOf(listener, rows), rows) > 0;
}

/** A script can print without end, so a second's reading is 256 kB or 10,000 lines. php-fpm drops the rest. */
function readStderr({ process: { stderr } }: Child, take: (line: string) => void): void {
  if (!stderr) return;
  readLogLines(stderr, take);
  stderr.on('data', (chunk: Buffer) => {
    const lines = chunk.reduce((count, byte) => count + Number(byte === 10), 0);
    stderr.pause();
    setTimeout(() => stderr.resume(), Math.max(chunk.length / 256, lines / 10));
  });
}

/**
 * php-fpm starts a process when a connection comes and none is idle. All those that waited for its own start look like
 * one to it, so it is sent empty connections for as long as each brings one more process.
 */
async function startEnoughProcesses(master: number, socket: string, most: number): Promise<void> {
  for (let before = 0; before < most; ) {
    await sleep(20);
    const count = childrenOf(master).length;
    if (count <= before) return;
    before = count;
    const empty = connect(socket, () => empty.destroy()).on('error', () => {});
  }
}

/** php-fpm accepts on the activation socket itself. The supervisor has only its stderr, and what the kernel says. */
export function phpHooks(backend: Backend, child: Child, pid: number): Hooks {
  const { owner, settings, sockets } = backend.tenant;
  const [runs, socket, link] = [settings.php, sockets.php, backend.pools.php?.link];
  if (!runs || !socket || !link) throw new Error('php was removed');
  const folder = new ServiceFolder(backend.layout, pid, owner);
  const inode = inodeAt(process.pid, backend.poolOf('php').socket.lend()?.fd ?? -1);
  // Without native calls the master is the child's child, and leads a group of its own.
  let known = libc && readProcess(pid);
  const master = () => {
    known ??= childrenOf(pid)[0];
    return known && (readProcess(known.pid) ?? known).started === known.started ? known.pid : pid;
  };
  let heartbeat: NodeJS.Timeout | undefined;
  let state: 'starting' | 'ready' | 'admitted' | 'withdrawn' = 'starting';
  let isBusy = true;
  child.endLeftovers = (code) =>
    code === 0 ? terminateGroup(master(), settings.limits.grace * 1000) : endGroup(master());
  return {
    role: { kind: 'php', runs, folder: folder.own },
    speakFor(report, fault) {
      const log = limitedLog("programs' stderr", (line) => report({ type: 'log', lines: [line] }));
      readStderr(child, (line) => {
        if (state === 'starting' && line.endsWith('NOTICE: ready to handle connections')) {
          state = 'ready';
          void folder.remove();
          report({ type: 'ready' });
        }
        // It adopts what scripts leave in the background, and complains when that ends.
        if (!/^\[[\w-]+ [\d:.]+\] (NOTICE: |\w+: oops, unknown child)/.test(line)) log(`php: ${line}`);
      });
      watchLiveness('php', child, fault, { pids: () => (libc ? [] : [master()]) });
      heartbeat = setInterval(async () => {
        isBusy = state === 'admitted' && (link.wasUsedFor(socket) || (isBusy && (await hasConnections(inode))));
        const load = { open: Number(isBusy), running: 0, queued: 0, hasChildren: false, utilisation: 0 };
        report({ type: 'heartbeat', ...load, finished: [] });
      }, heartbeatMs);
      return ({ type }) => type === 'drain' && child.process.kill('SIGQUIT');
    },
    afterAdmission() {
      [state, isBusy] = ['admitted', true];
      void startEnoughProcesses(master(), socket, settings.limits.cgi_concurrency);
    },
    beforeWithdrawal() {
      if (state === 'admitted') state = 'withdrawn';
    },
    // It accepts from its start, so one that is called off just then may have scripts to finish.
    terminateSignal: () => (state === 'withdrawn' ? 'SIGTERM' : 'SIGQUIT'),
    afterExit() {
      clearInterval(heartbeat);
      return folder.remove();
    },
  };
}
