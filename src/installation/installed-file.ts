import { fileURLToPath } from 'node:url';

const distFolder = new URL(import.meta.url.endsWith('.ts') ? '../../dist/' : './', import.meta.url);

/** The packages with native code, which stay in `node_modules` and out of the bundles. */
export const unbundledPackages = ['koffi', 'bufferutil', 'utf-8-validate', 'lmdb'];

/** The path of a build output, whether this code runs bundled or from source. */
export function installedFile(name: string): string {
  return fileURLToPath(new URL(name, distFolder));
}
