import type { Socket } from 'node:net';

/** Of connections that have not shown the token. Beyond it the oldest goes, so that idle ones lock nobody out. */
const mostStrangers = 64;
const strangerTimeoutMs = 60_000;
const idleAfterMs = 3000;

/** Bounds the connections of strangers, and tells when there has been no connection at all for a while. */
export class Connections {
  readonly #strangers = new Map<Socket, NodeJS.Timeout>();
  readonly #idle: NodeJS.Timeout;
  #open = 0;

  constructor(onIdle: () => void) {
    this.#idle = setTimeout(() => this.#open === 0 && onIdle(), idleAfterMs);
  }

  add(socket: Socket): void {
    this.#open++;
    this.#strangers.set(
      socket,
      setTimeout(() => socket.destroy(), strangerTimeoutMs),
    );
    socket.on('close', () => {
      this.trust(socket);
      this.#open--;
      this.#idle.refresh();
    });
    const [oldest] = this.#strangers.keys();
    if (oldest && this.#strangers.size > mostStrangers) this.trust(oldest.destroy());
  }

  /** It no longer counts as a stranger. */
  trust(socket: Socket): void {
    clearTimeout(this.#strangers.get(socket));
    this.#strangers.delete(socket);
  }
}
