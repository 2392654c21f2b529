import { createRequire } from 'node:module';
import type * as Koffi from 'koffi';

function load() {
  if (process.env.JSITE_NATIVE === '0') return undefined;
  try {
    const koffi = createRequire(import.meta.url)('koffi') as typeof Koffi;
    const library = koffi.load(null);
    return {
      /** Binds a C function by its prototype. Throws when this C library lacks it. */
      bind: <Call extends (...parameters: never[]) => unknown>(prototype: string) =>
        library.func(prototype) as unknown as Koffi.KoffiFunc<Call>,
      errno: (): number => koffi.errno(),
    };
  } catch {
    return undefined;
  }
}

/** The C library, or undefined where koffi does not load or `JSITE_NATIVE=0` forbids it. */
export const libc = load();

export const spawnerName = libc ? 'posix_spawn' : 'execa';
