import type { ChildProcess } from 'node:child_process';
import { childrenOf, isAlive, type ProcessInfo, readProcFile, sendSignal } from '../../os/processes.ts';
import { checkEveryMs } from '../children/liveness.ts';

/** A worker of an earlier configuration lives until its last connection closes. */
const isOld = ({ pid }: ProcessInfo) => readProcFile(pid, 'cmdline').includes('shutting down');

export const stillAccepts = (worker: ProcessInfo) => !isOld(worker) && isAlive(worker);

interface OldGeneration {
  workers: ProcessInfo[];
  /** The owners whose reload replaced it, if any did. */
  causedBy: number[];
}

/** The workers of earlier generations that still hold connections. */
export class OldWorkers {
  #generations: OldGeneration[] = [];

  get lingering(): OldGeneration[] {
    this.#generations = this.#generations.filter(({ workers }) => workers.some(isAlive));
    return this.#generations;
  }

  /**
   * Adds one generation's, and ends those of the oldest beyond a count. True if it ended any. What owners cause is
   * neither counted nor ended here, or one could end another's connections: `ReloadShares` bounds that.
   */
  add(generation: OldGeneration, most: number): boolean {
    this.#generations.push(generation);
    const counted = this.lingering.filter(({ causedBy }) => causedBy.length === 0);
    const ended = generation.causedBy.length > 0 ? [] : counted.slice(0, -most).flatMap(({ workers }) => workers);
    for (const { pid } of ended.filter(isAlive)) sendSignal(pid, 'SIGTERM');
    return ended.length > 0;
  }
}

/** nginx replaces a worker that dies, but waits for ever on one that is stopped. */
export function killFrozenWorkers(master: ChildProcess, tell: (pid: number) => void): void {
  let frozenBefore: number[] = [];
  const timer = setInterval(() => {
    const frozen = childrenOf(master.pid ?? 0).flatMap(({ pid, state }) => (state === 'T' ? pid : []));
    for (const pid of frozen) if (frozenBefore.includes(pid) && sendSignal(pid, 'SIGKILL')) tell(pid);
    frozenBefore = frozen;
  }, checkEveryMs);
  master.once('exit', () => clearInterval(timer));
}
