import { printable } from './printable.ts';

/** The line of a dead process's stderr that tells most. */
export function lastWordsIn(stderr: string): string {
  const lines = stderr.trim().split('\n');
  return printable(lines.find((line) => /^\w*Error\b/.test(line)) ?? lines.at(-1) ?? '');
}
