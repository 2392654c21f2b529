import { writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Plugin, transform } from 'esbuild';
import { execa } from 'execa';
import { cacheFileOf, nodeOptionsOf, partFileOf } from '../installation/code-parts.ts';
import { bundle, dist } from './bundle.ts';

const requireParts = (program: string): Plugin => ({
  name: 'require-parts',
  setup: (build) =>
    build.onResolve({ filter: /\.ts$/ }, ({ kind, path }) =>
      kind === 'require-call' ? { path: `./${partFileOf(program, path)}`, external: true } : undefined,
    ),
});

/** Bundles the table's values in place of its code, so that no planner has to load and sift all of mime-db. */
const finishedTypeTable: Plugin = {
  name: 'finished-type-table',
  setup: (build) =>
    build.onLoad({ filter: /\/type-table\.ts$/ }, async ({ path }) => {
      const values = Object.entries<unknown>(await import(pathToFileURL(path).href));
      return { contents: values.map(([name, value]) => `export const ${name} = ${JSON.stringify(value)};`).join('\n') };
    }),
};

/** Compiles every function at once. V8 takes a cache only under the flags that it was written with, so they are put back. */
const writeCaches = `for (const [file, cache] of JSON.parse(process.argv[1])) {
  v8.setFlagsFromString('--no-lazy');
  const script = new vm.Script(fs.readFileSync(file, 'utf8'));
  v8.setFlagsFromString('--lazy');
  fs.writeFileSync(cache, script.createCachedData(), { mode: 0o644 });
}`;

/** esbuild splits only ES modules, and Node caches only scripts. So each part is made a function afterwards. */
async function buildParts(program: string, sources: string[], define: Record<string, string>): Promise<void> {
  const { outputFiles = [], metafile } = await bundle({
    entryPoints: sources.map((name) => ({
      in: `src/${program}/${name}`,
      out: basename(partFileOf(program, name), '.cjs'),
    })),
    chunkNames: `${program}-[hash]`,
    outExtension: { '.js': '.cjs' },
    banner: {},
    define: { ...define, 'import.meta.url': 'importMetaUrl' },
    plugins: [requireParts(program), finishedTypeTable],
    write: false,
    metafile: true,
  });
  for (const { path, text } of outputFiles) {
    const { code } = await transform(text, { format: 'cjs', supported: { 'dynamic-import': false } });
    writeFileSync(path, `(function (module, require, importMetaUrl) { "use strict";\n${code}})`);
  }
  // What is imported on demand is large and seldom used, so it gets no bytecode.
  const onDemand = Object.values(metafile?.outputs ?? {})
    .flatMap(({ imports }) => imports.filter(({ kind }) => kind === 'dynamic-import'))
    .map(({ path }) => basename(path));
  const files = outputFiles.flatMap(({ path }) =>
    onDemand.includes(basename(path)) ? [] : [[path, cacheFileOf(path)]],
  );
  const words = [...nodeOptionsOf(program), '-e', writeCaches, JSON.stringify(files)];
  await execa(process.execPath, words, { extendEnv: false, env: {} });
}

/** `required` has the files that main.ts loads by `require`, where it needs them. What they share goes into further parts. */
export async function precompile(program: string, define: Record<string, string>, required: string[] = []) {
  const loader = {
    entryPoints: ['src/installation/load-parts.ts'],
    outdir: undefined,
    outfile: join(dist, `${program}.cjs`),
  };
  await Promise.all([
    buildParts(program, ['main.ts', ...required], define),
    bundle({ ...loader, format: 'cjs', splitting: false, banner: {} }),
  ]);
}
