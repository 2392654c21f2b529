import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { printable } from '../../errors/printable.ts';

export function explainComplaint(complaint: string): string {
  const [, address, errno] = /^bind\(\) to (\S+) failed \((\d+):/.exec(complaint) ?? [];
  if (errno === '98')
    return `${address} is already in use. Stop the program that listens there ("ss -ltnp" names it), or give jsite another address.`;
  if (errno === '13') return `Only root may listen on ${address}. Run jsite as root, or give it a port above 1023.`;
  if (errno === '99') return `${address} is not an address of this host. "ip address" lists those it has.`;
  return `nginx refused the configuration: ${printable(complaint)}`;
}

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
      complaint ??= /^\S+ \S+ \[emerg\] \d+#\d+: (.*)$/m.exec(bytes.toString('utf8', 0, length))?.[1];
    } catch {
      // A log that is gone has no complaint.
    }
    return complaint && explainComplaint(complaint);
  };
}
