import { writeSync } from 'node:fs';
import { codeOf } from '../errors/failure.ts';

const cell = new Int32Array(new SharedArrayBuffer(4));

/** Waits without the event loop, which a synchronous call cannot return to. */
export function sleepSync(ms: number): void {
  Atomics.wait(cell, 0, 0, ms);
}

/** A pipe or terminal may be in non-blocking mode, by another process's doing or by a look at `process.stdout`. */
export function retryWhileBlocked(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      sleepSync(2);
    }
  }
}

export function writeAll(fd: number, text: string): void {
  const bytes = Buffer.from(text);
  for (let done = 0; done < bytes.length; ) done += retryWhileBlocked(() => writeSync(fd, bytes, done));
}
