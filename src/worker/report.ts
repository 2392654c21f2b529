import type { Report } from '../contracts/worker.ts';

const gatherMs = 50;

let pending: Report[] = [];

export function flushReports(): void {
  if (pending.length > 0 && process.connected)
    process.stdout.write(pending.map((message) => `${JSON.stringify(message)}\n`).join(''));
  pending = [];
}

/** Tells the supervisor soon. Waking it for each message would cost more than the messages do. */
export function report(message: Report): void {
  if (pending.length === 0) setTimeout(flushReports, gatherMs);
  if (message.type === 'sessionEnded') {
    pending = pending.filter((each) => !('id' in each) || each.id !== message.id || each.type === 'sessionOpened');
  }
  pending.push(message);
}
