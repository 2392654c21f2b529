import { readSync } from 'node:fs';
import { retryWhileBlocked } from '../../os/blocking.ts';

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
