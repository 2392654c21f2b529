import { createServer, type Server, type Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { backlog, handleOf, type SocketHandle, setAccepting } from '../os/internals.ts';

const yieldMs = 20;

/** Accepts on the activation socket, which a site's other workers may share. */
export class Acceptor {
  readonly #server: Server;
  #yielding: NodeJS.Timeout | undefined;
  #accepted = 0;

  constructor({ fd }: SocketHandle, serve: (socket: Socket) => void) {
    this.#server = createServer(serve).on('error', () => {});
    this.#server.on('connection', () => this.#accepted++).listen({ fd }, backlog);
  }

  /** A worker with no room takes only the connections that the others have left waiting for a moment. */
  yieldToSiblings(isFull: boolean): void {
    if (isFull === (this.#yielding !== undefined)) return;
    this.#setAccepting(!isFull);
    clearInterval(this.#yielding);
    this.#yielding = isFull ? setInterval(() => this.#takeWaiting(), yieldMs) : undefined;
  }

  /** Connections that it has not accepted wait for the next worker. */
  close(): void {
    this.yieldToSiblings(false);
    this.#server.close();
  }

  async #takeWaiting(): Promise<void> {
    this.#setAccepting(true);
    // Node accepts one in each turn of its loop.
    for (let before = -1; before < this.#accepted; await setImmediate()) before = this.#accepted;
    if (this.#yielding) this.#setAccepting(false);
  }

  #setAccepting(isOn: boolean): void {
    const listener = handleOf(this.#server);
    if (listener) setAccepting(listener, isOn);
  }
}
