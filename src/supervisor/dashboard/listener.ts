import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { codeOf, Failure } from '../../os/failure.ts';

export interface Listener {
  server: Server;
  port: number;
  /** It ends with its listener, since anybody may take the port next and be sent the token by an open page. */
  token: string;
}

/** Accepts connections on loopback, and reads nothing from them. */
export async function openListener(port: number, take: (socket: Socket, token: string) => void): Promise<Listener> {
  const token = randomBytes(24).toString('hex');
  const server = createServer({ pauseOnConnect: true, noDelay: true }, (socket) =>
    take(
      socket.on('error', () => {}),
      token,
    ),
  );
  await once(server.listen(port, '127.0.0.1'), 'listening').catch((error) => {
    throw new Failure(
      `The dashboard cannot listen on 127.0.0.1:${port} (${codeOf(error)}). Give --dashboard another port, or none.`,
    );
  });
  return { server: server.on('error', () => {}), port: (server.address() as AddressInfo).port, token };
}
