import { existsSync, readFileSync } from 'node:fs';
import { execa } from 'execa';
import { Failure } from '../errors/failure.ts';
import { isRoot } from '../settings/defaults.ts';

export interface Account {
  uid: number;
  gid: number;
}

export interface NginxAccount extends Account {
  user: string;
  group: string;
}

function entryOf(line: string) {
  const [name = '', , id] = line.split(':');
  return { name, id: Number(id) };
}

async function getent(database: 'passwd' | 'group', keys: string[]): Promise<{ name: string; id: number }[]> {
  if (keys.length === 0) return [];
  const { stdout } = await execa('getent', [database, '--', ...keys], { reject: false, lines: true });
  return stdout.map(entryOf);
}

/** getent reads all of /etc/passwd again for each key, so it is asked only for users who are not there. */
export async function userNamesOf(uids: number[]): Promise<Map<number, string>> {
  const local = existsSync('/etc/passwd') ? readFileSync('/etc/passwd', 'utf8').split('\n') : [];
  const entries = local.filter((line) => /^[^#+:-][^:]*:[^:]*:\d+:/.test(line)).map(entryOf);
  // The first entry for an id is the one that counts.
  const names = new Map(entries.reverse().map(({ id, name }) => [id, name]));
  const others = [...new Set(uids)].filter((uid) => !names.has(uid));
  for (const { id, name } of await getent('passwd', others.map(String))) names.set(id, name);
  return names;
}

export async function resolveNginxAccount(userName: string, groupName = userName): Promise<NginxAccount> {
  const [[user], [group]] = await Promise.all([getent('passwd', [userName]), getent('group', [groupName])]);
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
