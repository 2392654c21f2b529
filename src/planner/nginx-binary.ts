import { join } from 'node:path';
import { execa } from 'execa';
import { isAtLeast, versionIn } from '../compiler/nginx-version.ts';
import { Failure } from '../errors/failure.ts';
import { fingerprintOf, isExecutable } from '../os/folders.ts';

export type NginxBinary = Awaited<ReturnType<typeof findNginx>>;

export async function findNginx(name: string) {
  const folders = (process.env.PATH ?? '').split(':').filter((folder) => folder.startsWith('/'));
  const path = (name.includes('/') ? [name] : folders.map((folder) => join(folder, name))).find(isExecutable);
  const fingerprint = fingerprintOf(path);
  const version = path && versionIn((await execa(path, ['-v'], { reject: false, timeout: 20_000 })).stderr ?? '');
  if (!path || !version)
    throw new Failure(
      `"${name}" is not an nginx that jsite can run. Install one ("apt-get install nginx"), or name it with --nginx.`,
    );
  const errorsToStderr = isAtLeast(version, '1.19.5') ? ['-e', 'stderr'] : [];
  const command = (configFile: string): [string, ...string[]] => [path, '-c', configFile, ...errorsToStderr];
  return { version, fingerprint, command };
}
