import { statSync } from 'node:fs';
import { orNothing } from '../../errors/or-nothing.ts';
import { readPart } from '../../os/read-part.ts';
import { explainComplaint } from '../../wording/explain-complaint.ts';

const mostBytes = 1024 * 1024;

const sizeOf = (file: string) => statSync(file, { throwIfNoEntry: false })?.size ?? 0;

const readSince = (file: string, start: number) =>
  orNothing(() => readPart(file, mostBytes, { position: Math.max(start, sizeOf(file) - mostBytes) }).toString()) ?? '';

/**
 * Returns a function that gives a master's last fatal complaint since now, once it is known to have failed. The log
 * quotes owners and visitors, so the words are only ever shown to the administrator, and decide nothing.
 */
export function complaintsFromNow(logFile: string): (master: number) => string | undefined {
  const start = sizeOf(logFile);
  return (master) => {
    const fatal = new RegExp(String.raw`^\S+ \S+ \[emerg\] ${master}#\d+: (?!still could not bind)(.*)`, 's');
    const complaint = readSince(logFile, start)
      .split('\n')
      .flatMap((line) => fatal.exec(line)?.[1] ?? [])
      .at(-1);
    return complaint && explainComplaint(complaint);
  };
}
