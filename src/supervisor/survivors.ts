import { layoutOf } from '../contracts/layout.ts';
import type { Options } from '../contracts/options.ts';
import type { RecordedProcess } from '../contracts/process-record.ts';
import { ProcessRecord, readSurvivors } from '../contracts/process-record.ts';
import { tryLock } from '../os/lock.ts';
import { poll } from '../os/poll.ts';
import { descendantsOf, isAlive, sendSignal } from '../os/processes.ts';
import { RunFolder } from './run-folder.ts';
import { RunRoot } from './tmpfs/run-root.ts';

/** Does for a dead supervisor what its quit would have done, unless a new one has taken over meanwhile. */
export async function cleanUpAfterCrash(options: Options): Promise<void> {
  const layout = layoutOf(options);
  if (tryLock(layout.instanceLock) === undefined) return;
  await endSurvivors(readSurvivors(layout)?.processes ?? []);
  new RunFolder(options, () => {}).empty({ keepLock: false });
  new ProcessRecord(layout, options).remove();
  await new RunRoot(options).release();
}

/** Ends what a dead supervisor left running. Each process is known by pid and start time, so no stranger is hit. */
export async function endSurvivors(survivors: RecordedProcess[]): Promise<void> {
  const living = survivors.filter(isAlive);
  const family = [...living, ...living.flatMap(({ pid }) => descendantsOf(pid))];
  const gone = () => !family.some(isAlive);
  for (const { role, pid } of living) if (role === 'nginx') sendSignal(pid, 'SIGQUIT');
  if (await poll(gone, 2000)) return;
  for (const { pid } of family.filter(isAlive)) sendSignal(pid, 'SIGKILL');
  await poll(gone, 4000);
}
