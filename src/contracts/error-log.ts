import { writeSync } from 'node:fs';
import { printable } from '../os/printable.ts';

export function appendToErrorLog(fd: number, lines: string[]): void {
  const time = new Date().toISOString();
  try {
    writeSync(fd, lines.map((line) => `${time} [jsite] ${printable(line)}\n`).join(''));
  } catch {
    // A full disk costs the site its log lines, and not its programs.
  }
}
