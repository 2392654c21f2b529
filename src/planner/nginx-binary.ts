import { join } from 'node:path';
import { execa } from 'execa';
import { Failure } from '../os/failure.ts';
import { isExecutable } from '../os/folders.ts';

export type NginxBinary = Awaited<ReturnType<typeof findNginx>>;

const numberOf = (version: string) => version.split('.').reduce((sum, part) => sum * 1000 + Number(part), 0);

export async function findNginx(name: string) {
  const folders = (process.env.PATH ?? '').split(':').filter((folder) => folder.startsWith('/'));
  const path = (name.includes('/') ? [name] : folders.map((folder) => join(folder, name))).find(isExecutable);
  const version =
    path && /nginx\/([\d.]+)/.exec((await execa(path, ['-v'], { reject: false, timeout: 20_000 })).stderr ?? '')?.[1];
  if (!path || !version)
    throw new Failure(
      `"${name}" is not an nginx that jsite can run. Install one ("apt-get install nginx"), or name it with --nginx.`,
    );
  const isAtLeast = (wanted: string) => numberOf(version) >= numberOf(wanted);
  const command = (configFile: string): [string, ...string[]] => [
    path,
    '-c',
    configFile,
    ...(isAtLeast('1.19.5') ? ['-e', 'stderr'] : []),
  ];
  return {
    version,
    isAtLeast,
    command,
  };
}
