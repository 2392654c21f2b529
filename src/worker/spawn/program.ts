import type { Writable } from 'node:stream';
import type { ProcessGroup } from './process-group.ts';

/** A map, since V8 makes a new shape for an object with each name that is added to a copy of one. */
export type Variables = Map<string, string>;

export interface Invocation {
  command: [file: string, ...words: string[]];
  cwd: string;
  env: Variables;
  /** A pipe, or an open file. */
  stdin: 'pipe' | number;
  /** A `lazy` pipe is cheaper, and may hold back the first output for some milliseconds. A terminal is raw. */
  stdout: 'lazy' | 'pipe' | 'terminal';
  /** A socket for its descriptor 3. */
  listener?: number;
}

/** As much of a readable stream as a program's output needs. */
export interface Output {
  readonly destroyed: boolean;
  on(event: 'data', listener: (chunk: Buffer) => void): unknown;
  on(event: 'close' | 'error', listener: () => void): unknown;
  pause(): unknown;
  resume(): unknown;
  destroy(): unknown;
}

export interface Exit {
  code: number | null;
  signal: string | null;
  /** Why the kernel would not run it. */
  failure?: string;
}

/** A process that leads a process group of its own. Its streams' errors are handled: they just close. */
export interface Program {
  /** Undefined if it never ran. Until this settles, the descriptors that it was given must stay open. */
  pid: Promise<number | undefined>;
  stdin: Writable | undefined;
  stdout: Output;
  stderr: Output;
  exited: Promise<Exit>;
  group: ProcessGroup;
}

/** Throws when the start cannot even be tried, as for want of descriptors. */
export type Spawner = (launch: Invocation) => Omit<Program, 'group'>;

export function describeExit({ code, signal, failure }: Exit): string {
  if (failure) return `could not be started: ${failure}`;
  return signal ? `was killed by ${signal}` : `ended with exit code ${code}`;
}

export function closeInput({ stdin }: Program): void {
  // `end` tries to shut the pipe down like a socket, and builds an error when it cannot.
  if (stdin?.writableLength) stdin.end();
  else stdin?.destroy();
}
