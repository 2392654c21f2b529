import { text } from 'node:stream/consumers';
import type { WorkerStart } from '../../contracts/worker.ts';
import type { SocketHandle } from '../../os/internals.ts';
import { Child } from '../children/child.ts';

const refusalLimitMs = 10_000;

/** It loads its code, and waits for `startWorker`. */
export const spawnWorker = () => new Child('worker', { stdio: ['pipe', 'pipe', 'pipe', 'ipc'] });

/** A failed send needs no handling: the worker is dying, and its exit will be reported. */
export function startWorker({ process }: Child, start: WorkerStart, socket?: SocketHandle): void {
  if (process.connected) process.send(start, socket as never, () => {});
}

/**
 * Closes the connections that wait on a socket, and gives their number. It takes a process, since an owner who has the
 * socket too could make `accept` wait for ever.
 */
export async function refuseConnections(socket: SocketHandle | undefined, calledOff: AbortSignal): Promise<number> {
  const worker = spawnWorker();
  const kill = () => worker.kill();
  const limit = setTimeout(kill, refusalLimitMs);
  calledOff.addEventListener('abort', kill);
  startWorker(worker, { type: 'refuse' }, socket);
  const [count] = await Promise.all([worker.process.stdout && text(worker.process.stdout), worker.exited]);
  clearTimeout(limit);
  return Number(count);
}
