import type { Owner } from './accounts.ts';
import { reopenProcEntry } from './prctl.ts';
import { isRoot } from './processes.ts';

// Node has had it since 0.9, but its type declarations leave it out.
const { initgroups } = process as unknown as { initgroups(user: string, group: number): void };

/** Only once the gid is the owner's, since Node lists the effective one among the groups. */
function takeGroupsOf({ name, uid, gid, withheldGid }: Owner): void {
  if (name === String(uid)) process.setgroups?.([gid]);
  else initgroups(name, gid);
  process.setgroups?.(process.getgroups?.().filter((group) => group !== withheldGid) ?? []);
}

/** Does synchronous work with an owner's rights, so that the kernel judges each link on the way. */
export function asOwner<Result>(owner: Owner, work: () => Result): Result {
  if (!isRoot) return work();
  const [groups, gid] = [process.getgroups?.() ?? [], process.getegid?.() ?? 0];
  try {
    process.setegid?.(owner.gid);
    takeGroupsOf(owner);
    process.seteuid?.(owner.uid);
    return work();
  } finally {
    process.seteuid?.(0);
    process.setegid?.(gid);
    process.setgroups?.(groups);
    reopenProcEntry();
  }
}

/** Gives up root for good. Without root there is nobody else to become. */
export function become(owner: Owner): void {
  if (owner.umask !== undefined) process.umask(owner.umask);
  if (!isRoot) return;
  if (owner.uid === 0) throw new Error('Programs never run as root.');
  process.setgid?.(owner.gid);
  takeGroupsOf(owner);
  process.setuid?.(owner.uid);
}
