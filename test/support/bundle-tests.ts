import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { stop } from 'esbuild';
import { bundle } from '../../src/build/bundle.ts';
import { unbundledPackages } from '../../src/installation/installed-file.ts';

const isolating = 'test/support/isolated.ts';

/** Code that finds files by its own place goes on finding them. */
const keepPlaces = {
  name: 'keep-places',
  setup: (build) =>
    build.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const url = JSON.stringify(pathToFileURL(path));
      return { loader: 'ts', contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', () => url) };
    }),
};

/** Loading a file's modules through tsx takes a second, and twice that if it is isolated. Returns the bundles' paths. */
export async function bundleTests(files, folder) {
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  const { metafile } = await bundle({
    entryPoints: [...files, isolating].map((file) => ({ in: file, out: `${file}.body` })),
    outdir: folder,
    outExtension: { '.js': '.mjs' },
    // Shared chunks would not keep isolated.ts first.
    splitting: false,
    minifySyntax: false,
    sourcemap: true,
    sourcesContent: false,
    external: [...unbundledPackages, 'esbuild', 'playwright-core'],
    plugins: [keepPlaces],
    metafile: true,
  });
  await stop();
  const outputs = Object.values(metafile.outputs);
  return files.map((file) => {
    const isIsolated = isolating in outputs.find(({ entryPoint }) => entryPoint === file).inputs;
    // An isolated file starts Node anew, so the first Node need not load it.
    const steps = [...(isIsolated ? [isolating] : []), file].map((each) =>
      JSON.stringify(join(folder, `${each}.body.mjs`)),
    );
    writeFileSync(join(folder, `${file}.mjs`), steps.map((path) => `await import(${path});\n`).join(''));
    return join(folder, `${file}.mjs`);
  });
}
