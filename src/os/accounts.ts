import { execa } from 'execa';
import { Failure } from '../errors/failure.ts';
import { isRoot } from '../settings/defaults.ts';

export interface NginxAccount {
  user: string;
  group: string;
  uid: number;
  gid: number;
}

async function getent(database: 'passwd' | 'group', keys: string[]): Promise<{ name: string; id: number }[]> {
  if (keys.length === 0) return [];
  const { stdout } = await execa('getent', [database, '--', ...keys], { reject: false, lines: true });
  return stdout.map((line) => line.split(':')).map(([name = '', , id]) => ({ name, id: Number(id) }));
}

export async function userNamesOf(uids: number[]): Promise<Map<number, string>> {
  return new Map((await getent('passwd', [...new Set(uids)].map(String))).map(({ id, name }) => [id, name]));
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
