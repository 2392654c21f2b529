import type { Stats } from 'node:fs';
import type { Account, Owner, User } from '../os/accounts.ts';
import { isRoot } from '../os/processes.ts';

export const nobody = 65_534;
/** For a host whose nginx runs as nobody. No account should have it. */
const nobodyElse = 65_530;
export const isStandIn = (id: number) => id === nobody || id === nobodyElse;
const setgid = 0o2000;

/**
 * As whom a home's programs run: its user and its group. Root's and nginx's are never given out, since with nginx's a
 * program could read every home that lets nginx in.
 */
export function ownerOf(home: Stats, users: Map<number, User>, nginx: Account | undefined): Owner {
  const umask = home.mode & setgid ? 0o002 : undefined;
  const nameOf = (uid: number) => users.get(uid)?.name ?? String(uid);
  if (!isRoot) {
    const [uid, gid] = [process.getuid?.() ?? 0, process.getgid?.() ?? 0];
    return { uid, gid, name: nameOf(uid), umask };
  }
  const firstFree = (taken: number | undefined, ...ids: (number | undefined)[]) =>
    [...ids, nobody].find((id) => id && id !== taken) ?? nobodyElse;
  const uid = firstFree(nginx?.uid, home.uid);
  const gid = firstFree(nginx?.gid, home.gid, home.gid === nginx?.gid ? users.get(uid)?.gid : undefined);
  return { uid, gid, name: nameOf(uid), umask, withheldGid: nginx?.gid };
}

/** The notice for a home whose programs run as another user than its owner. */
export function noticeOfStandIn(path: string, home: Stats, { uid, name }: Owner): string[] {
  if (!isRoot || uid === home.uid) return [];
  const holder = home.uid === 0 ? 'root' : "nginx's user";
  return [`${path} belongs to ${holder}, so its programs run as ${name}. Give it an owner with chown.`];
}
