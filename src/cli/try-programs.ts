import { join } from 'node:path';
import { execa } from 'execa';
import { helperNames, processTable } from '../../machines/process-table.ts';
import type { Installation } from '../contracts/options.ts';
import { Failure } from '../errors/failure.ts';
import { lastWordsIn } from '../errors/last-words.ts';
import { withoutIoUring } from '../os/id-calls.ts';

/** Checks that the programs load, since a supervisor starts them only later. Each finds its input closed, and ends. */
export async function tryPrograms({ node, folder }: Installation): Promise<void> {
  const files = ['keeper.js', ...['worker' as const, ...helperNames].map((name) => processTable[name].program)];
  const options = {
    cwd: '/',
    input: '',
    reject: false,
    timeout: 60_000,
    killSignal: 'SIGKILL',
    env: withoutIoUring,
  } as const;
  const runs = await Promise.all(files.map((file) => execa(node, [join(folder, file)], options)));
  const at = runs.findIndex(({ failed }) => failed);
  if (at >= 0) throw new Failure(`its ${files[at]} fails. ${lastWordsIn(runs[at]?.stderr ?? '')}`.trim());
}
