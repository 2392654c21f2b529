import type { Owner } from '../sites/tenant.ts';

/** Gives up root for good. Without root there is nobody else to become. */
export function become({ uid, gid, name }: Owner): void {
  if (process.getuid?.() !== 0) return;
  if (uid === 0) throw new Error('Programs never run as root.');
  if (name === String(uid)) process.setgroups?.([]);
  else (process as unknown as { initgroups(user: string, group: number): void }).initgroups(name, gid);
  process.setgid?.(gid);
  process.setuid?.(uid);
}
