import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { answerTo, refuse } from './refusal.ts';

/** Both may throw a `Refusal`. */
interface Handlers {
  request(request: IncomingMessage, response: ServerResponse): void;
  upgrade?(request: IncomingMessage, socket: Socket, head: Buffer): void;
}

function refuseUpgrade(socket: Socket, error: unknown): void {
  const { status, headers, body } = answerTo(error);
  const fields = Object.entries({ ...headers, Connection: 'close' }).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${fields.join('')}\r\n${body}`);
  socket.destroySoon();
}

/** Returns the function that serves a socket. nginx keeps the time limits of connections. */
export function speakHttp(handlers: Handlers): (socket: Socket) => void {
  const server = createServer({
    maxHeaderSize: 256 * 1024,
    keepAliveTimeout: 0,
    requireHostHeader: false,
    joinDuplicateHeaders: true,
  });
  server.on('request', (request, response) => {
    try {
      handlers.request(request, response);
    } catch (error) {
      refuse(response, error);
    }
  });
  if (handlers.upgrade) {
    server.on('upgrade', (request: IncomingMessage, socket: Socket, head: Buffer) => {
      try {
        handlers.upgrade?.(request, socket, head);
      } catch (error) {
        refuseUpgrade(socket, error);
      }
    });
  }
  return (socket) => server.emit('connection', socket);
}
