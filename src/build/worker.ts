import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Plugin, transform } from 'esbuild';
import { execa } from 'execa';
import { cacheFileOf, partFileOf } from '../contracts/worker-parts.ts';
import { bundle, dist } from './bundle.ts';

/** The main file, and those that it loads by `require` where it needs them. What they share goes into further parts. */
const sources = ['main.ts', 'wsx/wsx-host.ts', 'service/service-host.ts', 'spawn/execa-spawner.ts'];

const requireParts: Plugin = {
  name: 'require-parts',
  setup: (build) =>
    build.onResolve({ filter: /\.ts$/ }, ({ kind, path }) =>
      kind === 'require-call' ? { path: `./${partFileOf(path)}`, external: true } : undefined,
    ),
};

/** Compiles every function at once. V8 takes a cache only under the flags that it was written with, so they are put back. */
const writeCaches = `for (const [file, cache] of JSON.parse(process.argv[1])) {
  v8.setFlagsFromString('--no-lazy');
  const script = new vm.Script(fs.readFileSync(file, 'utf8'));
  v8.setFlagsFromString('--lazy');
  fs.writeFileSync(cache, script.createCachedData(), { mode: 0o644 });
}`;

/** esbuild splits only ES modules, and Node caches only scripts. So each part is made a function afterwards. */
async function buildParts(define: Record<string, string>): Promise<void> {
  const { outputFiles = [] } = await bundle({
    entryPoints: sources.map((name) => ({ in: `src/worker/${name}`, out: partFileOf(name).replace('.cjs', '') })),
    chunkNames: 'worker-[hash]',
    outExtension: { '.js': '.cjs' },
    banner: {},
    define: { ...define, 'import.meta.url': '__filename' },
    plugins: [requireParts],
    write: false,
  });
  for (const { path, text } of outputFiles) {
    const { code } = await transform(text, { format: 'cjs' });
    writeFileSync(path, `(function (module, require, __filename) { "use strict";\n${code}})`);
  }
  const files = JSON.stringify(outputFiles.map(({ path }) => [path, cacheFileOf(path)]));
  await execa(process.execPath, ['-e', writeCaches, files], { extendEnv: false, env: {} });
}

export async function buildWorker(define: Record<string, string>): Promise<void> {
  const loader = { entryPoints: ['src/worker/load.ts'], outdir: undefined, outfile: join(dist, 'worker.cjs') };
  await Promise.all([buildParts(define), bundle({ ...loader, format: 'cjs', splitting: false, banner: {} })]);
}
