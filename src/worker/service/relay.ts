import type { Socket } from 'node:net';
import { keyHeader } from '../../contracts/headers.ts';

const keyLine = new RegExp(`\r\n${keyHeader}: \\w{64}(?=\r\n)`);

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
