import type { Readable, Writable } from 'node:stream';
import type { ProcessGroup } from './process-group.ts';

export interface Launch {
  command: [file: string, ...words: string[]];
  cwd: string;
  env: Record<string, string>;
  /** A pipe, or an open file. */
  stdin: 'pipe' | number;
  /** Whether stdout is a raw pseudo-terminal. */
  terminal: boolean;
}

export interface Exit {
  code: number | null;
  signal: string | null;
}

/** A process that leads a session of its own. Its streams' errors are handled: they just close. */
export interface Program {
  pid: number;
  stdin: Writable | undefined;
  stdout: Readable;
  stderr: Readable;
  exited: Promise<Exit>;
  group: ProcessGroup;
}

/** Throws when the program cannot be started. */
export type Spawner = (launch: Launch) => Omit<Program, 'group'>;

export function describeExit({ code, signal }: Exit): string {
  return signal ? `was killed by ${signal}` : `ended with exit code ${code}`;
}
