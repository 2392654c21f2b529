import { text } from 'node:stream/consumers';
import PQueue from 'p-queue';
import type { WorkerStart } from '../../contracts/worker.ts';
import { sendOn } from '../../ipc/node-channel.ts';
import type { SocketHandle } from '../../os/internals.ts';
import { Child } from '../children/child.ts';

const refusalLimitMs = 10_000;
/** Many pools are overdue at once just when the host is overloaded. */
const refusals = new PQueue({ concurrency: 1 });

/** It loads its code, and waits for `startWorker`. */
export const spawnWorker = () => new Child('worker', { stdio: ['pipe', 'pipe', 'pipe', 'ipc'] });

/** A failed send needs no handling: the worker is dying, and its exit will be reported. */
export const startWorker = ({ process }: Child, start: WorkerStart, socket?: SocketHandle) =>
  void sendOn(process, start, socket);

/**
 * Closes the connections that wait on a socket, and gives their number. It takes a process, since an owner who has the
 * socket too could make `accept` wait for ever.
 */
export const refuseConnections = (socket: SocketHandle | undefined, calledOff: AbortSignal) =>
  refusals.add(async () => {
    if (calledOff.aborted) return 0;
    const worker = spawnWorker();
    const limit = setTimeout(() => worker.kill(), refusalLimitMs);
    calledOff.addEventListener('abort', () => worker.kill());
    startWorker(worker, { type: 'refuse' }, socket);
    const [count] = await Promise.all([worker.process.stdout && text(worker.process.stdout), worker.exited]);
    clearTimeout(limit);
    return Number(count);
  });
