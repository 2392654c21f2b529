import { socketsOfDescendants, tcpSockets, unixSockets } from '../../os/socket-table.ts';
import type { ServiceListener } from './listener.ts';

const expected = { socket: 'on the socket in SOCKET', port: 'on 127.0.0.1 at the port in PORT', fd: 'on descriptor 3' };

/** For a service that does not answer yet: where it listens instead, if it does, and how to mend that. */
export function listensElsewhere(name: string, listen: keyof typeof expected, { env, passed }: ServiceListener) {
  const held = new Set(socketsOfDescendants().map(({ inode }) => inode));
  const rightPlaces = [env.SOCKET, ...['127.0.0.1', '0.0.0.0', '[::1]', '[::]'].map((host) => `${host}:${env.PORT}`)];
  const found = [...tcpSockets(), ...unixSockets()].filter(
    ({ state, inode }) => state === 'listening' && held.has(inode) && inode !== passed?.inode,
  );
  const [first] = found;
  if (!first || found.some(({ address }) => rightPlaces.includes(address))) return undefined;
  const kind = 'host' in first ? 'port' : 'socket';
  const variable = kind.toUpperCase();
  const line = kind === listen ? 'Have it' : `Add listen = "${kind}" under [service.${name}] in site.toml, and have it`;
  return `it listens on ${first.address.slice(0, 200)}, and not ${expected[listen]}. ${line} read the variable ${variable}, or write "$${variable}" in its command`;
}
