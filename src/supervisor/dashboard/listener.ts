import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { codeOf, Failure } from '../../errors/failure.ts';
import { handleOf } from '../../os/bound-socket.ts';
import { claimSocket, holdSocket, inheritedNames, releaseSockets } from '../succession/held-sockets.ts';

export interface Listener {
  port: number;
  /** It ends with its listener, since anybody may take the port next and be sent the token by an open page. */
  token: string;
  close(): void;
}

/** The keeper holds the socket under a name that has both, so the URL outlasts a supervisor. */
const nameOf = (port: number, token: string) => `dashboard ${port} ${token}`;

function findInherited(port: number): { name: string; token: string } | undefined {
  for (const name of inheritedNames()) {
    const [, held, token] = /^dashboard (\d+) (\w+)$/.exec(name) ?? [];
    if (token && [0, Number(held)].includes(port)) return { name, token };
  }
  return undefined;
}

/** Accepts connections on loopback, and reads nothing from them. */
export async function openListener(port: number, take: (socket: Socket, token: string) => void): Promise<Listener> {
  const inherited = findInherited(port);
  const token = inherited?.token ?? randomBytes(24).toString('hex');
  const server = createServer({ pauseOnConnect: true, noDelay: true }, (socket) =>
    take(
      socket.on('error', () => {}),
      token,
    ),
  );
  if (inherited) claimSocket(inherited.name, (fd) => handleOf(server.listen({ fd })));
  else server.listen(port, '127.0.0.1');
  await once(server, 'listening').catch((error) => {
    throw new Failure(
      `The dashboard cannot listen on 127.0.0.1:${port} (${codeOf(error)}). Give --dashboard another port, or none.`,
    );
  });
  const bound = (server.on('error', () => {}).address() as AddressInfo).port;
  if (!inherited) holdSocket(nameOf(bound, token), handleOf(server));
  return {
    port: bound,
    token,
    close() {
      releaseSockets([nameOf(bound, token)]);
      server.close();
    },
  };
}
