// The processes that somebody waits for are built in parts, each of which is one function and comes with its bytecode.
import { basename } from 'node:path';

export const partFileOf = (program: string, source: string) => `${program}-${basename(source, '.ts')}.cjs`;

/** V8's own check lets through the bytecode of some other releases of Node. */
export const cacheFileOf = (file: string) => `${file}.${process.version}-${process.arch}.cache`;

const nodeOptions: Record<string, string[]> = {
  // It is gone before its garbage would matter.
  planner: ['--min-semi-space-size=32'],
  // Its threads count against its site's `tasks_max`, and it needs four to start programs on.
  worker: ['--v8-pool-size=1'],
};

/** V8 takes bytecode only under the flags that it was made with. */
export const nodeOptionsOf = (program: string) => nodeOptions[program] ?? [];
