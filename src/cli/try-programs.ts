import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import type { Installation } from '../contracts/options.ts';
import { Failure } from '../errors/failure.ts';
import { lastWordsIn } from '../errors/last-words.ts';
import { withoutIoUring } from '../os/id-calls.ts';

/** Checks that the programs load, since a supervisor starts them only later. Each finds its input closed, and ends. */
export async function tryPrograms({ node, folder }: Installation): Promise<void> {
  const scratch = mkdtempSync(join(tmpdir(), 'jsite-'));
  const text = ['text-server.js', scratch, join(scratch, 'text.sock')];
  const programs = [['worker.cjs'], ['keeper.js'], ['clerk.js'], ['dashboard.js'], ['acme.js'], text];
  const options = { cwd: '/', input: '', reject: false, timeout: 60_000, killSignal: 'SIGKILL' } as const;
  const runs = await Promise.all(
    programs.map(async ([file = '', ...words]) => ({
      file,
      result: await execa(node, [join(folder, file), ...words], { ...options, env: withoutIoUring }),
    })),
  );
  rmSync(scratch, { recursive: true, force: true });
  const broken = runs.find(({ result }) => result.failed);
  if (broken) throw new Failure(`its ${broken.file} fails. ${lastWordsIn(broken.result.stderr ?? '')}`.trim());
}
