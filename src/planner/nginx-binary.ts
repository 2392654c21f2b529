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
    isAtLeast,
    command,
    /** What nginx objects to in a configuration, or undefined if nothing. */
    async test(configFile: string): Promise<{ cause: string; line?: number } | undefined> {
      const [, ...words] = command(configFile);
      const { failed, stderr, timedOut } = await execa(path, ['-t', '-q', ...words], {
        reject: false,
        timeout: 120_000,
      });
      if (!failed) return undefined;
      const said =
        /\[emerg\] (?:\d+#\d+: )?(.*)/.exec(stderr)?.[1] ?? (timedOut ? 'the test took too long' : stderr.trim());
      const [cause = '', line] = said.split(` in ${configFile}:`);
      return { cause, line: line ? Number(line) : undefined };
    },
  };
}
