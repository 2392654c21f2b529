import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { explainComplaint } from '../../wording/explain-complaint.ts';

const mostBytes = 1024 * 1024;

function readSince(logFile: string, start: number): string {
  try {
    const fd = openSync(logFile, 'r');
    const position = Math.max(start, fstatSync(fd).size - mostBytes);
    const bytes = Buffer.allocUnsafe(mostBytes);
    const length = readSync(fd, bytes, { position });
    closeSync(fd);
    return bytes.toString('utf8', 0, length);
  } catch {
    return '';
  }
}

/**
 * Returns a function that gives a master's last fatal complaint since now, once it is known to have failed. The log
 * quotes owners and visitors, so the words are only ever shown to the administrator, and decide nothing.
 */
export function complaintsFromNow(logFile: string): (master: number) => string | undefined {
  const start = statSync(logFile, { throwIfNoEntry: false })?.size ?? 0;
  return (master) => {
    const fatal = new RegExp(String.raw`^\S+ \S+ \[emerg\] ${master}#\d+: (?!still could not bind)(.*)`, 's');
    const complaint = readSince(logFile, start)
      .split('\n')
      .flatMap((line) => fatal.exec(line)?.[1] ?? [])
      .at(-1);
    return complaint && explainComplaint(complaint);
  };
}
