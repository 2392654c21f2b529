import { createServer, type IncomingMessage, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { Host } from './host.ts';
import { answerTo } from './refusal.ts';
import { refuse } from './refuse.ts';

/**
 * Keeping a connection saves a hand-over, but a request sent on it to a frozen worker is lost. So only a worker with
 * this many open keeps any. nginx alone closes a kept one, so that no request meets a closing socket.
 */
const busyFrom = 4;

function refuseUpgrade(socket: Socket, error: unknown): void {
  const { status, headers, body } = answerTo(error);
  const fields = Object.entries({ ...headers, Connection: 'close' }).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${fields.join('')}\r\n${body}`);
  socket.destroySoon();
}

/** Speaks HTTP on the sockets that the supervisor hands over. nginx keeps the time limits of connections. */
export class Connections {
  received = 0;
  open = 0;
  readonly #server = createServer({
    maxHeaderSize: 256 * 1024,
    keepAliveTimeout: 0,
    requireHostHeader: false,
    joinDuplicateHeaders: true,
  });
  readonly #changed: () => void;
  #draining = false;

  constructor(host: Host, changed: () => void) {
    this.#changed = changed;
    this.#server.on('request', (request, response) => {
      response.shouldKeepAlive &&= !this.#draining && this.open >= busyFrom;
      try {
        host.request(request, response);
      } catch (error) {
        refuse(response, error);
      }
    });
    if (!host.upgrade) return;
    this.#server.on('upgrade', (request: IncomingMessage, socket: Socket, head: Buffer) => {
      try {
        host.upgrade?.(request, socket, head);
      } catch (error) {
        refuseUpgrade(socket, error);
      }
    });
  }

  /** The socket is missing when this process had no descriptor left for it. */
  accept(socket: Socket | undefined): void {
    this.received++;
    this.#changed();
    if (!socket) return;
    this.open++;
    socket.on('error', () => {});
    socket.on('close', () => {
      this.open--;
      this.#changed();
    });
    this.#server.emit('connection', socket);
  }

  drain(): void {
    this.#draining = true;
  }
}
