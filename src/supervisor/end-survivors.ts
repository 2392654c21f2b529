import type { RecordedProcess } from '../contracts/process-record.ts';
import { poll } from '../os/poll.ts';
import { descendantsOf, isAlive, sendSignal } from '../os/processes.ts';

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
