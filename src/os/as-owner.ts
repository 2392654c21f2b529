import type { Owner } from './accounts.ts';
import { isRoot } from './is-root.ts';
import { reopenProcEntry } from './prctl.ts';

// Node has had it since 0.9, but its type declarations leave it out.
const { initgroups } = process as unknown as { initgroups(user: string, group: number): void };

export function takeGroupsOf({ name, uid, gid }: Owner): void {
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
