/** The files of a worker's code. The libraries lie apart, since most workers need neither. Each file is one function. */
export const workerParts = { main: 'worker-main.cjs', ws: 'worker-ws.cjs', execa: 'worker-execa.cjs' };
export type WorkerPart = keyof typeof workerParts;

export const isWorkerPart = (name: string): name is WorkerPart => Object.hasOwn(workerParts, name);

/** V8's own check lets through the bytecode of some other releases of Node. */
export const cacheFileOf = (file: string) => `${file}.${process.version}-${process.arch}.cache`;
