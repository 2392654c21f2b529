import { randomBytes } from 'node:crypto';
import { codeOf, Failure } from '../../errors/failure.ts';
import { bindAddress, listenWithoutAccepting, portOf, type SocketHandle } from '../../os/internals.ts';
import { claimSocket, holdSocket, inheritedNames, releaseSockets } from '../succession/held-sockets.ts';

export interface DashboardPort {
  socket: SocketHandle;
  port: number;
  /** It ends with its listener, since anybody may take the port next and be sent the token by an open page. */
  token: string;
}

/** The keeper holds the socket under a name that has both, so the URL outlasts a supervisor. */
const nameOf = ({ port, token }: DashboardPort) => `dashboard ${port} ${token}`;

/** Listens on loopback, for the dashboard's server to accept. */
export function openPort(wanted: number): DashboardPort {
  for (const name of inheritedNames()) {
    const [, port, token = ''] = /^dashboard (\d+) (\w+)$/.exec(name) ?? [];
    const socket = port && [0, Number(port)].includes(wanted) && claimSocket(name);
    if (socket) return { socket, port: Number(port), token };
  }
  let socket: SocketHandle | undefined;
  try {
    socket = bindAddress('127.0.0.1', wanted);
    listenWithoutAccepting(socket);
  } catch (error) {
    socket?.close();
    throw new Failure(
      `The dashboard cannot listen on 127.0.0.1:${wanted} (${codeOf(error)}). Give --dashboard another port, or none.`,
    );
  }
  const opened = { socket, port: portOf(socket), token: randomBytes(24).toString('hex') };
  holdSocket(nameOf(opened), socket);
  return opened;
}

export function closePort(opened: DashboardPort): void {
  releaseSockets([nameOf(opened)]);
  opened.socket.close();
}
