import { type ProcessName, rowOf } from '../../../machines/process-table.ts';
import { readProcess } from '../../os/processes.ts';
import type { Child } from './child.ts';

export const checkEveryMs = 500;
const askEveryChecks = 4;
/** Counted in checks and not by the clock, so that a stall of the supervisor's is not blamed on the child. */
const silentChecksAllowed = 20;

interface LivenessProbe {
  /** Makes its `request`, and waits for a limited time. */
  isSilent?(): Promise<boolean>;
  /** Other processes that must not be stopped. */
  pids?(): number[];
}

/** Whether it has said nothing since the last ping. */
function pinger(child: Child): () => Promise<boolean> {
  let wasHeard = true;
  child.process.stdout?.on('data', () => {
    wasHeard = true;
  });
  return async () => {
    const isSilent = !wasHeard;
    wasHeard = false;
    child.send(null);
    return isSilent;
  };
}

/** Tells, once, that a child is stopped or has ceased to answer. A `heartbeat` is awaited by the worker's chart. */
export function watchLiveness(
  name: ProcessName,
  child: Child,
  fault: (reason: string) => void,
  probe: LivenessProbe = {},
): void {
  const isSilent = rowOf(name).liveness === 'ping' ? pinger(child) : (probe.isSilent ?? (async () => false));
  let [checks, heardAt, stoppedChecks] = [0, 0, 0];
  const timer = setInterval(() => {
    if (++checks % askEveryChecks === 0) {
      void isSilent().then((silent) => {
        if (!silent) heardAt = checks;
      });
    }
    const isStopped = [child.pid ?? 0, ...(probe.pids?.() ?? [])].some((pid) => readProcess(pid)?.state === 'T');
    stoppedChecks = isStopped ? stoppedChecks + 1 : 0;
    if (stoppedChecks < 2 && checks - heardAt <= silentChecksAllowed) return;
    clearInterval(timer);
    fault(stoppedChecks > 0 ? 'it was frozen by a signal' : 'it stopped answering');
  }, checkEveryMs);
  void child.exited.then(() => clearInterval(timer));
}
