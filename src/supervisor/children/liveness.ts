import { connect } from 'node:net';
import { type ProcessName, rowOf } from '../../../machines/process-table.ts';
import { codeOf } from '../../errors/failure.ts';
import { readProcess } from '../../os/processes.ts';
import type { Child } from './child.ts';

export const checkEveryMs = 500;
const askEveryChecks = 4;
/** Counted in checks and not by the clock, so that a stall of the supervisor's is not blamed on the child. */
const silentChecksAllowed = 20;

interface Probe {
  /** The socket on which it answers a `request`. */
  socket?(): string;
  /** The process that does its work, where that is not the child itself. */
  pid?(): number | undefined;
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
  probe: Probe = {},
): void {
  const { liveness } = rowOf(name);
  const isSilent =
    liveness === 'ping' ? pinger(child) : async () => liveness === 'request' && ignoresRequest(probe.socket?.() ?? '');
  let [checks, heardAt, stoppedChecks] = [0, 0, 0];
  const timer = setInterval(() => {
    if (++checks % askEveryChecks === 0) {
      void isSilent().then((silent) => {
        if (!silent) heardAt = checks;
      });
    }
    stoppedChecks = readProcess(probe.pid?.() ?? child.pid ?? 0)?.state === 'T' ? stoppedChecks + 1 : 0;
    if (stoppedChecks < 2 && checks - heardAt <= silentChecksAllowed) return;
    clearInterval(timer);
    fault(stoppedChecks > 0 ? 'it was frozen by a signal' : 'it stopped answering');
  }, checkEveryMs);
  void child.exited.then(() => clearInterval(timer));
}

/** Whether a Unix socket takes a request and then leaves it unanswered. One that refuses outright is not silent. */
function ignoresRequest(socketPath: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(socketPath).setTimeout(2000);
    const settle = (silent: boolean) => () => {
      socket.destroy();
      resolve(silent);
    };
    socket.on('timeout', settle(true)).on('data', settle(false)).on('close', settle(false));
    // The socket's queue of connections is full.
    socket.on('error', (error) => settle(codeOf(error) === 'EAGAIN')());
    socket.write('GET / HTTP/1.0\r\n\r\n');
  });
}
