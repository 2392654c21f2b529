import type { Report } from '../contracts/worker.ts';

const gatherMs = 50;

let pending: Report[] = [];

export function flushReports(): void {
  if (pending.length > 0 && process.stdout.writable)
    process.stdout.write(pending.map((message) => `${JSON.stringify(message)}\n`).join(''));
  pending = [];
}

const isStepToEnd = (each: Report) => each.type === 'sessionDisconnected' || each.type === 'sessionExited';

/** Tells the supervisor soon. Waking it for each message would cost more than the messages do. */
export function report(message: Report): void {
  if (pending.length === 0) setTimeout(flushReports, gatherMs);
  if (message.type === 'sessionEnded') {
    pending = pending.filter((each) => !isStepToEnd(each) || each.id !== message.id);
  }
  pending.push(message);
}
