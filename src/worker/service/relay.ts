import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { keyHeader } from '../../contracts/headers.ts';
import { errorPages } from '../../wording/error-page.ts';

const maxHeadBytes = 256 * 1024;
const keyLine = new RegExp(`\r\n${keyHeader}: (\\w+)`);

export function turnAway(client: Socket, status: 403 | 503): void {
  const page = errorPages[status] ?? '';
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nContent-Type: text/html\r\nContent-Length: ${page.length}`;
  client.resume().end(`${head}\r\n\r\n${page}`);
}

/** Reads to the end of the first head, and takes the key out of it. Latin-1 keeps the bytes. */
export function readStart(client: Socket): Promise<{ start: string; key: string | undefined }> {
  return new Promise((resolve) => {
    let text = '';
    client.on('data', function take(chunk: Buffer) {
      text += chunk.toString('latin1');
      if (!text.includes('\r\n\r\n') && text.length < maxHeadBytes) return;
      client.pause().off('data', take);
      const key = keyLine.exec(text.split('\r\n\r\n', 1)[0] ?? '')?.[1];
      resolve({ start: key ? text.replace(keyLine, '') : text, key });
    });
  });
}

/** Joins nginx's connection to the service, which first gets the `start` that has been read already. */
export function relay(client: Socket, service: Socket, start: string, upgraded: () => void): void {
  if (client.destroyed) {
    service.destroy();
    return;
  }
  service.write(start, 'latin1');
  service.once('data', (chunk: Buffer) => /^HTTP\/1\.. 101/.test(chunk.toString('latin1', 0, 12)) && upgraded());
  client.pipe(service).pipe(client);
  client.on('close', () => service.destroySoon());
  service.on('close', () => client.destroySoon());
}
