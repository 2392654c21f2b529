import { spawnSync } from 'node:child_process';
import { constants, type Stats } from 'node:fs';
import { shellWord } from '../errors/shell-word.ts';

type Inode = Pick<Stats, 'uid' | 'gid' | 'mode'>;

interface Groups {
  all: number[];
  /** The group that bears the user's own name. */
  own?: number;
  askedAt: number;
}

const rememberedMs = 5000;
const remembered = new Map<number, Groups>();

/** `id` knows every source of accounts. It is asked only of files that are not plainly the home's. */
function groupsOf(uid: number): Groups {
  const known = remembered.get(uid);
  if (known && performance.now() - known.askedAt < rememberedMs) return known;
  const env = { PATH: '/usr/bin:/bin', LC_ALL: 'C' };
  const answer = spawnSync('id', [String(uid)], { env, encoding: 'utf8', timeout: 2000 }).stdout ?? '';
  const [user, ...groups] = [...answer.matchAll(/[=,](\d+)(?:\(([^)]*)\))?/g)];
  const own = groups.find(([, , name]) => name !== undefined && name === user?.[2]);
  const found = { all: groups.map(([, gid]) => Number(gid)), own: own && Number(own[1]), askedAt: performance.now() };
  remembered.set(uid, found);
  return found;
}

/**
 * How a stranger can write to a file or folder, and what mends that, as the rest of a sentence about it. No strangers
 * are root, the home's owner, its group, and `runner`, as whom its programs run.
 */
export function strangersWayInto(
  path: string,
  { uid, gid, mode }: Inode,
  home: Inode,
  runner: number,
): string | undefined {
  if (mode & constants.S_IWOTH) return `is writable by everyone. Run: chmod o-w ${shellWord(path)}`;
  // In a home that only root can change, as for SFTP's chroot, root has chosen whom the entries belong to.
  const isRootsChoice = home.uid === 0 && (home.mode & 0o022) === 0;
  if (!isRootsChoice && ![0, home.uid, runner].includes(uid) && !groupsOf(uid).all.includes(home.gid))
    return `belongs to uid ${uid}, who is not in the home's group. Check it, and replace it with a copy of your own`;
  if (mode & constants.S_IWGRP && gid !== 0 && gid !== home.gid && gid !== groupsOf(uid).own)
    return `is writable by group ${gid}, which is not the home's. Run: chmod g-w ${shellWord(path)}`;
  return undefined;
}
