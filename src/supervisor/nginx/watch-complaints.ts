import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { explainComplaint } from '../../contracts/explain-complaint.ts';

/** nginx carries on when it cannot listen on an inherited socket, and calls that only an alert. */
const fatal = /^\S+ \S+ \[(?:emerg|alert(?=\] \S+ listen\(\)))\] \d+#\d+: (.*)$/m;

/** Returns a function that gives nginx's first fatal complaint since now, in words for the administrator. */
export function watchComplaints(logFile: string): () => string | undefined {
  let position = statSync(logFile, { throwIfNoEntry: false })?.size ?? 0;
  let complaint: string | undefined;
  return () => {
    try {
      const fd = openSync(logFile, 'r');
      const bytes = Buffer.allocUnsafe(1024 * 1024);
      const length = bytes.subarray(0, readSync(fd, bytes, { position })).lastIndexOf('\n') + 1;
      closeSync(fd);
      position += length;
      complaint ??= fatal.exec(bytes.toString('utf8', 0, length))?.[1];
    } catch {
      // A log that is gone has no complaint.
    }
    return complaint && explainComplaint(complaint);
  };
}
