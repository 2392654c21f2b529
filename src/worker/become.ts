import type { Owner } from '../os/accounts.ts';
import { takeGroupsOf } from '../os/as-owner.ts';
import { isRoot } from '../os/is-root.ts';

/** Gives up root for good. Without root there is nobody else to become. */
export function become(owner: Owner): void {
  if (!isRoot) return;
  if (owner.uid === 0) throw new Error('Programs never run as root.');
  takeGroupsOf(owner);
  process.setgid?.(owner.gid);
  process.setuid?.(owner.uid);
}
