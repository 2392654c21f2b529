import { fileURLToPath } from 'node:url';

const distFolder = new URL(import.meta.url.endsWith('.ts') ? '../../dist/' : './', import.meta.url);

/** The path of a build output, whether this code runs bundled or from source. */
export function installedFile(name: string): string {
  return fileURLToPath(new URL(name, distFolder));
}
