import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BuildOptions, type BuildResult, build } from 'esbuild';
import { unbundledPackages } from '../installation/installed-file.ts';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const dist = join(root, 'dist');

/** Bundles for Node. Every output lies directly in `dist`, so any of them finds the others beside itself. */
export function bundle(options: BuildOptions): Promise<BuildResult> {
  return build({
    absWorkingDir: root,
    outdir: dist,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.12',
    external: unbundledPackages,
    // The CommonJS dependencies expect a `require`.
    banner: { js: "import{createRequire as makeRequire}from'node:module';const require=makeRequire(import.meta.url);" },
    // Names and lines stay, for stack traces.
    minifySyntax: true,
    logLevel: 'warning',
    ...options,
  });
}
