import { connect } from 'node:net';
import { codeOf } from './failure.ts';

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
