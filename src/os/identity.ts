import type { Owner } from './accounts.ts';
import { reopenProcEntry } from './prctl.ts';
import { isRoot } from './processes.ts';

// Node has had it since 0.9, but its type declarations leave it out.
const { initgroups } = process as unknown as { initgroups(user: string, group: number): void };

function takeGroupsOf({ name, uid, gid }: Owner): void {
  if (name === String(uid)) process.setgroups?.([gid]);
  else initgroups(name, gid);
}

/** Does synchronous work with an owner's rights, so that the kernel judges each link on the way. */
export function asOwner<Result>(owner: Owner, work: () => Result): Result {
  if (!isRoot) return work();
  const [groups, gid] = [process.getgroups?.() ?? [], process.getegid?.() ?? 0];
  try {
    takeGroupsOf(owner);
    process.setegid?.(owner.gid);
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
  if (!isRoot) return;
  if (owner.uid === 0) throw new Error('Programs never run as root.');
  takeGroupsOf(owner);
  process.setgid?.(owner.gid);
  process.setuid?.(owner.uid);
}
