import { once } from 'node:events';
import { execa } from 'execa';
import { installedFile } from '../../os/installed-file.ts';

export function startTextServer({ stateDir, socketPath }: { stateDir: string; socketPath: string }) {
  const subprocess = execa(process.execPath, [installedFile('text-server.js'), stateDir, socketPath], {
    env: {},
    extendEnv: false,
    detached: true,
    buffer: false,
    reject: false,
  });
  return { subprocess, ready: once(subprocess.stdout, 'data') };
}
