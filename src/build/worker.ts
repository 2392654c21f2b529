import { join } from 'node:path';
import { execa } from 'execa';
import { cacheFileOf, workerParts } from '../contracts/worker-parts.ts';
import { unbundledPackages } from '../os/installed-file.ts';
import { bundle, dist } from './bundle.ts';

const commonJs = { format: 'cjs', splitting: false, banner: {}, outdir: undefined } as const;

/** Compiles every function at once. V8 takes a cache only under the flags that it was written with, so they are put back. */
const writeCache = `
  const [, file, cache] = process.argv;
  v8.setFlagsFromString('--no-lazy');
  const script = new vm.Script(fs.readFileSync(file, 'latin1'));
  v8.setFlagsFromString('--lazy');
  fs.writeFileSync(cache, script.createCachedData(), { mode: 0o644 });`;

export async function buildWorker(define: Record<string, string>): Promise<void> {
  const parts = Object.entries(workerParts).map(async ([part, name]) => {
    const file = join(dist, name);
    await bundle({
      ...commonJs,
      entryPoints: [part === 'main' ? 'src/worker/main.ts' : part],
      outfile: file,
      external: [...unbundledPackages, ...Object.keys(workerParts).filter((other) => other !== part)],
      banner: { js: '(function (module, require, __filename) { "use strict"; const exports = module.exports;' },
      footer: { js: '})' },
      define: { ...define, 'import.meta.url': '__filename' },
    });
    await execa(process.execPath, ['-e', writeCache, file, cacheFileOf(file)], { extendEnv: false, env: {} });
  });
  await Promise.all([
    ...parts,
    bundle({ ...commonJs, entryPoints: ['src/worker/load.ts'], outfile: join(dist, 'worker.cjs') }),
  ]);
}
