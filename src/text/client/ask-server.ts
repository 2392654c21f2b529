import { readSync, writeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { codeOf } from '../../errors/failure.ts';
import { sleepSync } from '../../os/blocking.ts';
import { descriptorOf } from '../../os/internals.ts';

const timeoutMs = 1000;
const chunk = Buffer.allocUnsafe(8192);

let connection: { socket: Socket; fd: number } | undefined;
let silentUntil = 0;

/** Node connects a Unix socket at once. It is then kept out of the event loop and used by its descriptor. */
function connect() {
  const path = process.env.JSITE_TEXT_SOCKET || '/sss/jsite/text.sock';
  const socket = process
    .getBuiltinModule('node:net')
    .connect(path)
    .on('error', () => {})
    .pause()
    .unref();
  return { socket, fd: descriptorOf(socket) };
}

function readLine(fd: number): string {
  const chunks: Buffer[] = [];
  const start = performance.now();
  while (chunks.at(-1)?.at(-1) !== 0x0a) {
    try {
      const length = readSync(fd, chunk);
      if (length === 0) throw new Error('The server closed the connection');
      chunks.push(Buffer.from(chunk.subarray(0, length)));
    } catch (error) {
      const waited = performance.now() - start;
      if (waited > timeoutMs) silentUntil = performance.now() + 5 * timeoutMs;
      if (waited > timeoutMs || codeOf(error) !== 'EAGAIN') throw error;
      sleepSync(0.02 + waited / 10);
    }
  }
  return Buffer.concat(chunks).toString();
}

/** One exchange with the text server. Undefined when it cannot be reached; a silent one is left alone for a while. */
export function askServer(request: object): { text?: string | null; revision?: number } | undefined {
  if (performance.now() < silentUntil) return undefined;
  const reused = connection !== undefined;
  try {
    connection ??= connect();
    writeSync(connection.fd, `${JSON.stringify(request)}\n`);
    return JSON.parse(readLine(connection.fd));
  } catch {
    connection?.socket.destroy();
    connection = undefined;
    // The server may have restarted since the connection was made.
    return reused ? askServer(request) : undefined;
  }
}
