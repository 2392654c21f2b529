import type { Socket } from 'node:net';
import { keyHeader } from '../../contracts/headers.ts';
import { errorPages } from '../../wording/error-page.ts';

const keyLine = new RegExp(`\r\n${keyHeader}: \\w{64}(?=\r\n)`);

export function turnAway(client: Socket): void {
  const page = errorPages[503] ?? '';
  const head = `HTTP/1.1 503 Service Unavailable\r\nContent-Type: text/html\r\nContent-Length: ${page.length}`;
  client.resume().end(`${head}\r\n\r\n${page}`);
}

/** Joins nginx's connection to the service. */
export function relay(client: Socket, service: Socket): void {
  if (client.destroyed) service.destroy();
  // During an upgrade, an earlier release's nginx may still send the site's key, which the service might print.
  client.once('data', (start: Buffer) => {
    service.write(start.toString('latin1').replace(keyLine, ''), 'latin1');
    client.pipe(service);
  });
  service.pipe(client);
  client.on('close', () => service.destroySoon());
  service.on('close', () => client.destroySoon());
}
