import type { Socket } from 'node:net';
import type { DashboardReport } from '../contracts/dashboard-server.ts';
import { tellParent } from '../ipc/json-lines.ts';

/** Of connections that have not shown the token. Beyond it the oldest goes, so that idle ones lock nobody out. */
const mostStrangers = 64;
const strangerPatienceMs = 60_000;

/** The open connections, each with the token of the listener that it came to. */
export class Connections {
  readonly #tokens = new Map<Socket, string>();
  readonly #strangers = new Map<Socket, NodeJS.Timeout>();
  readonly #revoked = new Set<string>();

  /** False for one whose listener went while it was on its way. */
  add(socket: Socket, token: string): boolean {
    this.#tokens.set(socket, token);
    this.#strangers.set(
      socket,
      setTimeout(() => socket.destroy(), strangerPatienceMs),
    );
    socket.on('close', () => {
      this.trust(socket);
      this.#tokens.delete(socket);
      tellParent<DashboardReport>({ type: 'closed' });
    });
    const [oldest] = this.#strangers.keys();
    if (oldest && this.#strangers.size > mostStrangers) this.trust(oldest.destroy());
    if (this.#revoked.has(token)) socket.destroy();
    return !socket.destroyed;
  }

  tokenFor(socket: Socket): string | undefined {
    return this.#tokens.get(socket);
  }

  /** It no longer counts as a stranger. */
  trust(socket: Socket): void {
    clearTimeout(this.#strangers.get(socket));
    this.#strangers.delete(socket);
  }

  revoke(token: string): void {
    this.#revoked.add(token);
    for (const [socket, its] of this.#tokens) if (its === token) socket.destroy();
  }
}
