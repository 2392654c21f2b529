import { spareGroup } from '../../os/orphans.ts';
import { poll } from '../../os/poll.ts';
import { isAlive, listProcesses, type ProcessInfo, readProcess, sendSignal } from '../../os/processes.ts';
import { stillAccepts } from './nginx-workers.ts';

type Known = Pick<ProcessInfo, 'pid' | 'started'>;

/** Each nginx that another replaces: this supervisor's own, or one that an earlier supervisor left. */
export class EarlierNginx {
  /** Processes of those that still accept. */
  #serving: Known[] = [];
  #finishing: ProcessInfo[] = [];

  get isServing(): boolean {
    return this.#serving.some(isAlive);
  }

  get isGone(): boolean {
    return !this.isServing && !this.#finishing.some(isAlive);
  }

  add(processes: Known[]): void {
    this.#serving.push(...processes);
  }

  /**
   * Lets their workers finish the connections that they have, and gives those, oldest nginx first. The masters are
   * killed, since one that quits deletes the pid file and the Unix sockets, which are its successor's by then.
   */
  async retire(): Promise<ProcessInfo[][]> {
    const known = this.#serving.splice(0).sort((a, b) => a.started - b.started);
    const groups = [...new Set(known.filter(isAlive).flatMap(({ pid }) => readProcess(pid)?.group ?? []))];
    if (groups.length === 0) return [];
    for (const group of groups) {
      spareGroup(group);
      sendSignal(group, 'SIGKILL');
      sendSignal(-group, 'SIGQUIT');
    }
    const all = listProcesses();
    const workers = groups.map((id) => all.filter(({ pid, group }) => group === id && pid !== id));
    this.#finishing = [...this.#finishing.filter(isAlive), ...workers.flat()];
    await poll(() => !workers.flat().some(stillAccepts), 5000);
    for (const { pid } of workers.flat().filter(stillAccepts)) sendSignal(pid, 'SIGKILL');
    return workers;
  }

  kill(): void {
    for (const { pid } of [...this.#serving, ...this.#finishing].filter(isAlive)) sendSignal(pid, 'SIGKILL');
  }
}
