import type { ProcessEvent, ProcessOrder } from '../../../machines/effects.ts';
import { isSilent } from '../../os/is-silent.ts';
import { onExit } from '../../os/on-exit.ts';
import { watchHealth } from '../../os/watch-health.ts';
import { startTextServer } from './start-text-server.ts';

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
