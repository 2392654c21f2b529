import { existsSync, readFileSync } from 'node:fs';
import { execa } from 'execa';
import { Failure } from '../errors/failure.ts';
import { isRoot } from './processes.ts';

export interface Account {
  uid: number;
  gid: number;
}

/** The account that a home's programs run as. */
export interface Owner extends Account {
  /** The user's name, or the uid in digits where it has no account. */
  name: string;
  /** nginx's group, which its programs go without even if the user is in it. */
  withheldGid?: number;
  umask?: number;
}

export interface User {
  name: string;
  home: string;
  /** Its first group, where that bears its name and so is nobody else's. */
  gid?: number;
}

export interface NginxAccount extends Account {
  user: string;
  group: string;
}

function entryOf(line: string) {
  const [name = '', , id, gid = '', , home = ''] = line.split(':');
  return { name, id: Number(id), gid, home };
}

/** Looks names or ids up. getent reads its whole file again for each key, so it is asked only for those not in there. */
async function lookUp(database: 'passwd' | 'group', keys: string[]): Promise<ReturnType<typeof entryOf>[]> {
  const lines = existsSync(`/etc/${database}`) ? readFileSync(`/etc/${database}`, 'utf8').split('\n') : [];
  // In reverse, since the first entry for a key is the one that counts.
  const entries = lines
    .filter((line) => /^[^#+:-][^:]*:[^:]*:\d+:/.test(line))
    .map(entryOf)
    .reverse();
  const local = new Map(entries.flatMap((entry) => [entry.name, String(entry.id)].map((key) => [key, entry])));
  const others = [...new Set(keys)].filter((key) => !local.has(key));
  const found =
    others.length > 0
      ? (await execa('getent', [database, '--', ...others], { reject: false, lines: true })).stdout
      : [];
  return [...keys.flatMap((key) => local.get(key) ?? []), ...found.map(entryOf)];
}

export async function usersOf(uids: number[]): Promise<Map<number, User>> {
  const users = await lookUp('passwd', uids.map(String));
  const groups = new Map(
    (
      await lookUp(
        'group',
        users.map(({ gid }) => gid),
      )
    ).map(({ name, id }) => [name, id]),
  );
  return new Map(users.map(({ id, name, home }) => [id, { name, home, gid: groups.get(name) }]));
}

export async function resolveNginxAccount(userName: string, groupName = userName): Promise<NginxAccount> {
  const [[user], [group]] = await Promise.all([lookUp('passwd', [userName]), lookUp('group', [groupName])]);
  if (!isRoot) {
    const uid = process.getuid?.() ?? 0;
    if ((user?.id ?? Number(userName)) !== uid)
      throw new Failure(`Only root can run nginx as "${userName}". Leave out -u.`);
    return { user: userName, group: groupName, uid, gid: process.getgid?.() ?? 0 };
  }
  if (!user) throw new Failure(`There is no user "${userName}" for nginx to run as. Make it, or name another with -u.`);
  if (!group)
    throw new Failure(`There is no group "${groupName}" for nginx to run as. Make it, or name another with -g.`);
  if (user.id === 0)
    throw new Failure(
      "nginx's workers may not be root, since a link in any site could then publish every file. Name another user with -u.",
    );
  return { user: user.name, group: group.name, uid: user.id, gid: group.id };
}
