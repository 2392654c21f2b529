import type { Socket } from 'node:net';
import type { Database } from '../database/database.ts';

const maxLineLength = 8192;
const maxConnections = 1024;

function answer(database: Database, line: string): object {
  let request: unknown;
  try {
    request = JSON.parse(line);
  } catch {
    return { error: 'Send one JSON object a line.' };
  }
  const { get, locale = '', etc, revision } = Object(request) as Record<string, unknown>;
  if (typeof get === 'string' && typeof locale === 'string') return { text: database.lookUp(get, locale) };
  if (typeof etc === 'string') return { text: database.setting(etc) };
  if (revision === true) return { revision: database.revision };
  return { error: 'Send "get" with an optional "locale", or "etc", as strings. Only jsite-text can write.' };
}

/** Returns the handler for the server's connections. */
export function serveTexts(database: Database): (socket: Socket) => void {
  // Least recently used first. When full, the oldest goes, so that idle connections lock nobody out.
  const sockets = new Set<Socket>();
  return (socket) => {
    let pending = '';
    let ended = false;
    const work = () => {
      database.refresh();
      // A client that does not read its answers is not read from either.
      for (let end = pending.indexOf('\n'); end >= 0 && end <= maxLineLength; end = pending.indexOf('\n')) {
        if (socket.writableNeedDrain) return socket.pause();
        socket.write(`${JSON.stringify(answer(database, pending.slice(0, end)))}\n`);
        pending = pending.slice(end + 1);
      }
      if (pending.length > maxLineLength) {
        socket.pause().write(`{"error":"A line may have ${maxLineLength} characters."}\n`, () => socket.destroy());
        return socket.off('drain', work);
      }
      return ended ? socket.end() : socket.resume();
    };
    socket.setEncoding('utf8').on('data', (text: string) => {
      if (sockets.delete(socket)) sockets.add(socket);
      pending += text;
      work();
    });
    socket.on('end', () => {
      ended = true;
      if (/[^\n]$/.test(pending)) pending += '\n';
      work();
    });
    socket
      .on('drain', work)
      .on('error', () => {})
      .on('close', () => sockets.delete(socket));
    for (const oldest of sockets.add(socket)) {
      if (sockets.size <= maxConnections) break;
      sockets.delete(oldest);
      oldest.destroy();
    }
  };
}
