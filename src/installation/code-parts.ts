// The processes that somebody waits for are built in parts, each of which is one function and comes with its bytecode.
import { basename } from 'node:path';

export const partFileOf = (program: string, source: string) => `${program}-${basename(source, '.ts')}.cjs`;

/** V8's own check lets through the bytecode of some other releases of Node. */
export const cacheFileOf = (file: string) => `${file}.${process.version}-${process.arch}.cache`;

/** V8 takes bytecode only under the flags that it was made with. The planner is gone before its garbage would matter. */
export const nodeOptionsOf = (program: string) => (program === 'planner' ? ['--min-semi-space-size=32'] : []);
