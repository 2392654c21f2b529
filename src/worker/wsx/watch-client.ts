import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import { codeOf, messageOf } from '../../errors/failure.ts';
import type { Limits } from '../../settings/limits.ts';
import { logProblem } from '../site-log.ts';
import { keepAlive } from './keep-alive.ts';

export interface Connection {
  client: WebSocket;
  socket: Socket;
}

/** Drops a client that has fallen silent, and calls `lost` for one that breaks the protocol or the limit. */
export function watchClient({ client, socket }: Connection, label: string, limits: Limits, lost: () => void): void {
  keepAlive(client, socket, limits.wsx_ping, () => client.terminate());
  // `ws` has sent the fitting close code by now.
  client.on('error', (error) => {
    const isTooBig = codeOf(error) === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH';
    const what = isTooBig ? `a message of more than ${limits.wsx_message} bytes (wsx_message)` : messageOf(error);
    logProblem(`${label} lost its client, which sent: ${what}`);
    lost();
  });
}
