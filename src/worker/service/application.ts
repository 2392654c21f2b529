import type { Socket } from 'node:net';
import type { Launch, Program } from '../spawn/program.ts';
import type { Listener } from './listener.ts';

/** What differs between an owner's own service and PHP. */
export interface Application {
  readonly command: Launch['command'];
  readonly env: Record<string, string>;
  /** A server may listen long before it has loaded, so it is ready only once it answers on this connection. */
  answers(socket: Socket): Promise<boolean>;
  /** While it does not answer: what may be wrong. */
  doubt?(): string | undefined;
  /** Once it is ready: settles with the reason when it is no longer fit to serve. */
  watch(program: Program, reach: Listener['reach']): Promise<string> | undefined;
  /** Set where SIGTERM is not the polite way to stop it. */
  readonly stopSignal?: NodeJS.Signals;
}

/** The first bytes of the answer, or undefined if the connection closes without one. */
export function ask(socket: Socket, question: string | Buffer): Promise<Buffer | undefined> {
  socket.write(question);
  return new Promise((resolve) => {
    socket.on('close', () => resolve(undefined)).once('data', resolve);
    // It may finish its answer in peace, unless that has no end.
    socket.once('data', () => setTimeout(() => socket.destroy(), 1000));
  });
}
