import { readSync, writeSync } from 'node:fs';
import { codeOf } from '../../errors/failure.ts';
import { sleepSync } from './sleep-sync.ts';

/** A pipe or terminal may be in non-blocking mode, by the doing of this process or another. */
function retryWhileBlocked(transfer: () => number): number {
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

let unread = Buffer.alloc(0);

export function readInputLine(): string | null {
  const parts: Buffer[] = [];
  while (!unread.includes(0x0a)) {
    parts.push(unread);
    const chunk = Buffer.allocUnsafe(65_536);
    unread = chunk.subarray(
      0,
      retryWhileBlocked(() => readSync(0, chunk)),
    );
    if (unread.length === 0) return Buffer.concat(parts).toString() || null;
  }
  const end = unread.indexOf(0x0a);
  parts.push(unread.subarray(0, end));
  unread = unread.subarray(end + 1);
  return Buffer.concat(parts).toString().replace(/\r$/, '');
}
