import { createServer, type IncomingMessage, METHODS, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { codeOf } from '../errors/failure.ts';
import { answerTo, HttpError, refuse } from './http-error.ts';

/** Both may throw an `HttpError`. */
interface Handlers {
  request(request: IncomingMessage, response: ServerResponse): void;
  upgrade?(request: IncomingMessage, socket: Socket, head: Buffer): void;
}

export function rawAnswerTo(error: unknown, accept?: string): string {
  const { status, headers, body } = answerTo(error, accept);
  const fields = Object.entries({ ...headers, Connection: 'close' }).map(([name, value]) => `${name}: ${value}\r\n`);
  return `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${fields.join('')}\r\n${body}`;
}

/** What Node's parser does not take. Each further piece of the request comes here too, and is dropped. */
function refuseUnparsed(error: Error & { rawPacket?: Buffer }, socket: Socket): void {
  const [, method] = /^([A-Z_-]+) /.exec(error.rawPacket?.toString('latin1', 0, 64) ?? '') ?? [];
  if (socket.writableEnded && error.rawPacket) return;
  if (method && !METHODS.includes(method)) {
    const reason = `programs cannot take the method ${method}: use a standard one, or a service`;
    socket.end(rawAnswerTo(new HttpError(501, reason)));
  } else if (error.rawPacket)
    socket.end(rawAnswerTo(new HttpError(400, `a request is not valid HTTP (${codeOf(error)})`)));
  else socket.destroy();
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
  server.on('clientError', refuseUnparsed);
  if (handlers.upgrade) {
    server.on('upgrade', (request: IncomingMessage, socket: Socket, head: Buffer) => {
      try {
        handlers.upgrade?.(request, socket, head);
      } catch (error) {
        socket.write(rawAnswerTo(error));
        socket.destroySoon();
      }
    });
  }
  return (socket) => server.emit('connection', socket);
}
