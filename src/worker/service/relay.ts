import { once } from 'node:events';
import { STATUS_CODES } from 'node:http';
import { connect, type Socket } from 'node:net';
import { keyHeader } from '../../contracts/headers.ts';
import { codeOf } from '../../os/failure.ts';
import { poll } from '../../os/poll.ts';
import { isKey } from '../request-bytes.ts';

const maxHeadBytes = 256 * 1024;
const keyLine = new RegExp(`\r\n${keyHeader}: (\\w+)`);

/** A connection, or undefined when nothing listens. It waits while the listener's queue is full. */
async function reach(socketPath: string): Promise<Socket | undefined> {
  let reached: Socket | undefined;
  await poll(async () => {
    try {
      const socket = connect(socketPath);
      await once(socket, 'connect');
      reached = socket.on('error', () => {});
      return true;
    } catch (error) {
      return codeOf(error) !== 'EAGAIN';
    }
  }, 60_000);
  return reached;
}

/** A server may listen long before it has loaded, so it is ready only once it answers, with whatever status. */
export async function answers(socketPath: string, path: string): Promise<boolean> {
  const socket = await reach(socketPath);
  if (!socket) return false;
  socket.write(`GET ${path} HTTP/1.1\r\nHost: localhost\r\nUser-Agent: jsite\r\nConnection: close\r\n\r\n`);
  return new Promise((resolve) => {
    socket.on('close', () => resolve(false)).once('data', () => resolve(true));
    // It may finish its answer in peace, unless that has no end.
    socket.once('data', () => setTimeout(() => socket.destroy(), 1000));
  });
}

export function turnAway(client: Socket, status: 403 | 503): void {
  client.resume().end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nContent-Length: 0\r\n\r\n`);
}

/** All that has come by the end of the first head, as Latin-1, which keeps the bytes. */
function readHead(client: Socket): Promise<string> {
  return new Promise((resolve) => {
    let text = '';
    client.on('data', function take(chunk: Buffer) {
      text += chunk.toString('latin1');
      if (!text.includes('\r\n\r\n') && text.length < maxHeadBytes) return;
      client.pause().off('data', take);
      resolve(text);
    });
  });
}

/**
 * Joins nginx's connection to the service. nginx itself never connects to the service's socket, since the owner could
 * put a link to another site's in its place.
 */
export async function relay(
  client: Socket,
  socketPath: string,
  key: string,
  tell: (news: 'upgraded' | 'unreachable') => void,
): Promise<void> {
  const start = await readHead(client);
  const [head = ''] = start.split('\r\n\r\n', 1);
  if (!isKey(keyLine.exec(head)?.[1] ?? '', key)) {
    turnAway(client, 403);
    return;
  }
  const service = await reach(socketPath);
  if (!service || client.destroyed) {
    for (const socket of [client, service]) socket?.destroy();
    if (!service) tell('unreachable');
    return;
  }
  service.write(start.replace(keyLine, ''), 'latin1');
  service.once('data', (chunk: Buffer) => /^HTTP\/1\.. 101/.test(chunk.toString('latin1', 0, 12)) && tell('upgraded'));
  client.pipe(service).pipe(client);
  client.on('close', () => service.destroySoon());
  service.on('close', () => client.destroySoon());
}
