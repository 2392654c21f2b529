// A worker's code is built in parts, so that each kind of worker loads only its own. Each file is one function.
import { basename } from 'node:path';

export const partFileOf = (source: string) => `worker-${basename(source, '.ts')}.cjs`;

/** V8's own check lets through the bytecode of some other releases of Node. */
export const cacheFileOf = (file: string) => `${file}.${process.version}-${process.arch}.cache`;
