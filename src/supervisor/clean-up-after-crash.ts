import { layoutOf } from '../contracts/layout.ts';
import type { Options } from '../contracts/options.ts';
import { ProcessRecord, readSurvivors } from '../contracts/process-record.ts';
import { tryLock } from '../os/lock.ts';
import { endSurvivors } from './end-survivors.ts';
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
