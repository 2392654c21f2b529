import type { ChildProcess } from 'node:child_process';
import { connect } from 'node:net';
import { codeOf } from '../errors/failure.ts';
import { readProcess } from '../os/processes.ts';

export const lookEveryMs = 500;
const askEveryLooks = 4;
/** Counted in looks and not by the clock, so that a stall of our own is not blamed on the child. */
const silentLooksAllowed = 20;

/** Tells, once, that a child is stopped or has ceased to answer. `isSilent` asks it, and waits for a limited time. */
export function watchHealth(
  child: ChildProcess,
  isSilent: () => Promise<boolean>,
  fault: (reason: string) => void,
): void {
  let [looks, heardAt, stoppedLooks] = [0, 0, 0];
  const timer = setInterval(() => {
    if (++looks % askEveryLooks === 0) {
      void isSilent().then((silent) => {
        if (!silent) heardAt = looks;
      });
    }
    stoppedLooks = readProcess(child.pid ?? 0)?.state === 'T' ? stoppedLooks + 1 : 0;
    if (stoppedLooks < 2 && looks - heardAt <= silentLooksAllowed) return;
    clearInterval(timer);
    fault(stoppedLooks > 0 ? 'it was frozen by a signal' : 'it stopped answering');
  }, lookEveryMs);
  child.once('exit', () => clearInterval(timer));
}

/** Whether a Unix socket takes a question and then leaves it unanswered. One that refuses outright is not silent. */
export function isSilent(socketPath: string, question: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(socketPath).setTimeout(2000);
    const settle = (silent: boolean) => () => {
      socket.destroy();
      resolve(silent);
    };
    socket.on('timeout', settle(true)).on('data', settle(false)).on('close', settle(false));
    // The socket's queue of connections is full.
    socket.on('error', (error) => settle(codeOf(error) === 'EAGAIN')());
    socket.write(question);
  });
}
