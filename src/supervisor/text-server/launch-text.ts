import { once } from 'node:events';
import { execa } from 'execa';
import type { ProcessEvent, ProcessOrder } from '../../../machines/effects.ts';
import { installedFile } from '../../installation/installed-file.ts';
import { isSilent, watchHealth } from '../../ipc/watch-health.ts';
import { withoutIoUring } from '../../os/id-calls.ts';
import { onExit } from '../../os/on-exit.ts';

export function launchText(stateDir: string, socketPath: string, emit: (event: ProcessEvent) => void) {
  const { subprocess, ready } = startTextServer({ stateDir, socketPath });
  onExit(subprocess, (reason) => emit({ type: 'EXITED', reason }));
  if (subprocess.pid !== undefined) emit({ type: 'SPAWNED', pid: subprocess.pid });
  // A server that never becomes ready is reported by its exit.
  ready.then(
    () => {
      emit({ type: 'READY' });
      watchHealth(
        subprocess,
        () => isSilent(socketPath, '{"revision":true}\n'),
        (reason) => emit({ type: 'FAULTY', reason }),
      );
    },
    () => {},
  );
  return ({ type }: ProcessOrder) => subprocess.kill(type === 'STOP' ? 'SIGTERM' : 'SIGKILL');
}

export function startTextServer({ stateDir, socketPath }: { stateDir: string; socketPath: string }) {
  const subprocess = execa(process.execPath, [installedFile('text-server.js'), stateDir, socketPath], {
    env: withoutIoUring,
    extendEnv: false,
    detached: true,
    buffer: false,
    reject: false,
  });
  return { subprocess, ready: once(subprocess.stdout, 'data') };
}
