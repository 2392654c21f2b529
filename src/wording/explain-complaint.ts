import { printable } from '../errors/printable.ts';

export function explainComplaint(complaint: string): string {
  const [, address, errno] = /^(?:bind|listen)\(\) to (\S+?)(?:, backlog \d+)? failed \((\d+):/.exec(complaint) ?? [];
  if (errno === '98')
    return `${address} is already in use. Stop the program that listens there ("ss -ltnp" names it), or give jsite another address.`;
  if (errno === '13') return `Only root may listen on ${address}. Run jsite as root, or give it a port above 1023.`;
  if (errno === '99') return `${address} is not an address of this host. "ip address" lists those it has.`;
  return `nginx refused the configuration: ${printable(complaint)}`;
}
