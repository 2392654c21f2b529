import type { Report } from './protocol.ts';

let pending = '';

export function flushReports(): void {
  if (pending) process.stdout.write(pending);
  pending = '';
}

/** Tells the supervisor, in one write for each turn of the event loop. */
export function report(message: Report): void {
  if (!pending) setImmediate(flushReports);
  pending += `${JSON.stringify(message)}\n`;
}
