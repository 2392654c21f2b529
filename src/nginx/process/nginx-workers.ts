import type { ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { childrenOf, isAlive, type ProcessInfo, sendSignal } from '../../os/processes.ts';
import { lookEveryMs } from '../../os/watch-health.ts';

/** A worker of an earlier configuration lives until its last connection closes. */
function isOld({ pid }: ProcessInfo): boolean {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, 'latin1').includes('shutting down');
  } catch {
    return false;
  }
}

export const stillAccepts = (worker: ProcessInfo) => !isOld(worker) && isAlive(worker);

/** Ends the oldest of the old workers beyond a count, and returns how many that was. */
export function trimOldWorkers(master: number, most: number): number {
  const newestFirst = childrenOf(master)
    .filter(isOld)
    .sort((a, b) => b.started - a.started);
  return newestFirst.slice(most).filter((worker) => isAlive(worker) && sendSignal(worker.pid, 'SIGTERM')).length;
}

/** nginx replaces a worker that dies, but waits for ever on one that is stopped. */
export function killFrozenWorkers(master: ChildProcess, tell: (pid: number) => void): void {
  let frozenBefore: number[] = [];
  const timer = setInterval(() => {
    const frozen = childrenOf(master.pid ?? 0).flatMap(({ pid, state }) => (state === 'T' ? pid : []));
    for (const pid of frozen) if (frozenBefore.includes(pid) && sendSignal(pid, 'SIGKILL')) tell(pid);
    frozenBefore = frozen;
  }, lookEveryMs);
  master.once('exit', () => clearInterval(timer));
}
