import type { Options } from '../../contracts/options.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { tryLock } from '../../os/lock.ts';
import { poll } from '../../os/poll.ts';
import { descendantsOf, isAlive, sendSignal } from '../../os/processes.ts';
import { layoutOf } from '../../storage/layout.ts';
import { ProcessRecord, type RecordedProcess, readSurvivors } from '../../storage/process-record.ts';
import { removeServiceFolders } from '../backends/service-folder.ts';
import { RunFolder } from '../run-folder.ts';
import { RunRoot } from '../tmpfs/run-root.ts';

/** What earlier supervisors left running. Each process is known by pid and start time, so no stranger is hit. */
export class Survivors {
  #processes: RecordedProcess[];

  constructor(recorded: RecordedProcess[] = []) {
    this.#processes = recorded.filter(({ role }) => role !== 'keeper');
  }

  /** Ends all but nginx, the workers and PHP, which finish what they have in hand, and gives those. */
  async takeOver(recorded: RecordedProcess[]): Promise<RecordedProcess[]> {
    this.#processes = recorded.filter(({ role }) => ['nginx', 'worker', 'php'].includes(role));
    await new Survivors(recorded.filter((each) => !this.#processes.includes(each))).end();
    return this.#processes;
  }

  /** Has the workers close their WebSockets, all but those of these tenants, and PHP finish its scripts. */
  dismissWorkers(staying: Tenant[] = []): void {
    const kept = new Set(staying.map(({ name, owner }) => `${owner.uid} ${name}`));
    for (const { pid, site } of this.#living('worker')) {
      if (!site || !kept.has(`${site.uid} ${site.name}`)) sendSignal(pid, 'SIGHUP');
    }
    for (const { pid } of this.#living('php')) sendSignal(pid, 'SIGQUIT');
  }

  async end(): Promise<void> {
    const living = this.#living();
    const family = [...living, ...living.flatMap(({ pid }) => descendantsOf(pid))];
    const gone = () => !family.some(isAlive);
    this.dismissWorkers();
    for (const { pid } of this.#living('nginx')) sendSignal(pid, 'SIGQUIT');
    if (await poll(gone, 2000)) return;
    const workers = this.#living('worker');
    for (const { pid } of workers) sendSignal(pid, 'SIGTERM');
    await poll(() => !workers.some(isAlive), 1500);
    for (const { pid } of family.filter(isAlive)) sendSignal(pid, 'SIGKILL');
    await poll(gone, 4000);
  }

  #living(role?: RecordedProcess['role']): RecordedProcess[] {
    this.#processes = this.#processes.filter(isAlive);
    return this.#processes.filter((each) => !role || each.role === role);
  }
}

/** Does for a dead supervisor what its quit would have done, unless a new one has taken over meanwhile. */
export async function cleanUpAfterCrash(options: Options): Promise<void> {
  const layout = layoutOf(options);
  if (tryLock(layout.instanceLock) === undefined) return;
  await new Survivors(readSurvivors(layout)?.processes).end();
  new RunFolder(options, () => {}).empty({ keepLock: false });
  removeServiceFolders(layout);
  new ProcessRecord(layout, options).remove();
  await new RunRoot(options).release();
}
