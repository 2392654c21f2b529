import { once } from 'node:events';
import { closeSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { portFileOf } from '../../contracts/service-role.ts';
import type { ServiceRole } from '../../contracts/worker.ts';
import { copyDescriptor } from '../../os/copy-descriptor.ts';
import { addressOf, inodeAt, socketsOfDescendants, type TcpRow, tcpSockets } from '../../os/socket-table.ts';
import { logProblem } from '../site-log.ts';
import { type DirectWay, reach, type ServiceListener } from './listener.ts';

/** The addresses at which a listener gets what is sent to a loopback address, the kernel's first choice first. */
const reachedBy: Record<string, string[]> = { '127.0.0.1': ['127.0.0.1', '0.0.0.0', '::'], '::1': ['::1', '::'] };

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/**
 * A port that the service binds itself, which any user could do before it or after it. So the worker takes a copy of the
 * service's socket, and the port stays bound for as long as nginx may use it. Where the kernel gives no copy, nginx is
 * kept away, and the worker checks who listens for each connection.
 */
export class LoopbackPort implements ServiceListener {
  readonly env: Record<string, string>;
  readonly #role: ServiceRole;
  readonly #port: number;
  #host = '127.0.0.1';
  #isHeld = false;

  constructor(role: ServiceRole, port: number) {
    this.#role = role;
    this.#port = port;
    this.env = { PORT: String(port) };
  }

  async reach() {
    const to = (host: string) => reach({ host, port: this.#port, noDelay: true });
    if (this.#isHeld) return to(this.#host);
    for (const host of new Set([this.#host, '127.0.0.1', '::1'])) {
      const socket = await to(host);
      if (!socket) continue;
      // Only now, so that no stranger can slip in between the look and the connection.
      const listeners = this.#listeners();
      const stranger = listeners.find(({ uid }) => uid !== process.getuid?.());
      if (stranger || listeners.length === 0) socket.destroy();
      if (stranger) throw new Error(`user ${stranger.uid} listens on ${stranger.address}, which was meant for it`);
      this.#host = host;
      return socket.destroyed ? undefined : socket;
    }
    return undefined;
  }

  openDirectly(): DirectWay | undefined {
    const label = `service ${this.#role.name}`;
    const listeners = this.#listeners();
    const exposed = listeners.find(({ host }) => host === '0.0.0.0' || host === '::');
    if (exposed) {
      logProblem(`${label} listens on ${exposed.address}, where other machines can go round nginx. Bind 127.0.0.1.`);
    }
    const bound = reachedBy[this.#host]?.find((each) => listeners.some(({ host }) => host === each));
    const inodes = new Set(listeners.filter(({ host }) => host === bound).map(({ inode }) => inode));
    const findHolder = () => socketsOfDescendants().find(({ inode }) => inodes.has(inode));
    let holder = findHolder();
    // Sockets that share a port each get a part of its connections, and a copy would keep that part from the others.
    const copy = holder && inodes.size === 1 ? copyDescriptor(holder.pid, holder.fd) : undefined;
    this.#isHeld = copy !== undefined && inodeAt(process.pid, copy) === holder?.inode;
    if (!this.#isHeld) {
      if (copy !== undefined) closeSync(copy);
      logProblem(`${label} gets its requests through jsite's worker, which is slower: its port cannot be held.`);
      return undefined;
    }
    const address = addressOf(this.#host, this.#port);
    return {
      address,
      target: portFileOf(this.#role.upstreamLink, address),
      countConnections: () => tcpSockets(this.#port).filter(({ state }) => state === 'connected').length,
      hasStoppedListening: () => {
        if (!holder || inodeAt(holder.pid, holder.fd) !== holder.inode) holder = findHolder();
        return !holder;
      },
    };
  }

  #listeners(): TcpRow[] {
    return tcpSockets(this.#port).filter(({ state }) => state === 'listening');
  }
}
