import type { Report } from '../contracts/worker-reports.ts';

const gatherMs = 100;
/** From so many reports in a batch on, a session that begins and ends within it is only counted. */
const crowdedFrom = 16;

let pending: Report[] = [];
let briefSessions = 0;
let flushing: NodeJS.Timeout | undefined;

export function flushReports(): void {
  if (briefSessions > 0) pending.push({ type: 'briefSessions', count: briefSessions });
  if (pending.length > 0 && process.stdout.writable)
    process.stdout.write(pending.map((message) => `${JSON.stringify(message)}\n`).join(''));
  clearTimeout(flushing);
  [pending, briefSessions, flushing] = [[], 0, undefined];
}

/** Tells the supervisor soon. Waking it for each message would cost more than the messages do. */
export function report(message: Report): void {
  flushing ??= setTimeout(flushReports, gatherMs);
  if (message.type === 'sessionEnded') {
    const own = pending.filter((each) => 'id' in each && each.id === message.id);
    const [first] = own;
    const isBrief =
      pending.length + briefSessions >= crowdedFrom && first?.type === 'sessionOpened' && first.members === undefined;
    const needless: Report[] = isBrief
      ? own
      : own.filter(({ type }) => type === 'sessionDisconnected' || type === 'sessionExited');
    pending = pending.filter((each) => !needless.includes(each));
    if (isBrief) return void briefSessions++;
  }
  pending.push(message);
}

export function reportNow(message: Report): void {
  report(message);
  flushReports();
}
