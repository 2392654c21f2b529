import { isIPv4, isIPv6, SocketAddress } from 'node:net';
import { UsageError } from '../errors/failure.ts';

export interface ListenAddress {
  /** An IP address without brackets; `0.0.0.0` and `::` are the wildcards. */
  host: string;
  port: number;
}

export interface Endpoint extends ListenAddress {
  /** `guarded` is HTTP that gives nothing of a site with a certificate in the clear. */
  protocol: 'http' | 'guarded' | 'https';
  /** Implied and not named, so it is left out where the host has no IPv6. */
  implied: boolean;
}

const reserved = ['localhost', '127.0.0.1', '[::1]'];

function hostsOf(name: string): string[] | undefined {
  if (name === '*') return ['0.0.0.0'];
  if (name === 'localhost') return ['127.0.0.1', '::1'];
  if (isIPv4(name)) return [name];
  const address = /^\[([^%]*)\]$/.exec(name)?.[1] ?? '';
  return isIPv6(address) ? [new SocketAddress({ address, family: 'ipv6' }).address] : undefined;
}

function parseAddress(word: string): Endpoint[] {
  const [, scheme, name = '', portText = '*'] = /^(?:(https?):\/\/)?(\[.*\]|[^:/]*)(?::(\d+|\*))?\/?$/.exec(word) ?? [];
  const hosts = hostsOf(name);
  if (!hosts)
    throw new UsageError(`"${word}" is not an address. Write one like 127.0.0.1, [::1]:8080, localhost or '*:443'.`);
  const port = portText === '*' ? undefined : Number(portText);
  if (port !== undefined && (port < 1 || port > 65_535))
    throw new UsageError(`"${word}" has no valid port. Use 1 to 65535.`);
  const at = (port: number, protocol: Endpoint['protocol']) =>
    hosts.map((host, index) => ({ host, port, protocol, implied: index > 0 }));

  if (scheme) return scheme === 'https' ? at(port ?? 443, 'https') : at(port ?? 80, 'http');
  if (port === 80) return at(80, 'guarded');
  if (reserved.includes(name)) {
    if (port === 443)
      throw new UsageError(
        `"${word}": localhost, 127.0.0.1 and [::1] are reserved for HTTP. To insist, write https://${word}.`,
      );
    return at(port ?? 80, 'http');
  }
  if (port === undefined) return [...at(80, 'http'), ...at(443, 'https')];
  return at(port, port % 1000 === 443 ? 'https' : 'guarded');
}

export const isWildcard = ({ host }: ListenAddress) => host === '0.0.0.0' || host === '::';

// The pattern behind isIPv6 takes a process several milliseconds to compile.
export const serialiseAddress = ({ host, port }: ListenAddress) =>
  host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;

export function parseAddresses(words: string[]): Endpoint[] {
  const all =
    words.length > 0
      ? words.flatMap(parseAddress)
      : [...parseAddress('*'), ...parseAddress('[::]').map((each) => ({ ...each, implied: true }))];
  const endpoints = new Map<string, Endpoint>();
  for (const endpoint of all) {
    if (
      all.some(
        ({ port, protocol }) => port === endpoint.port && (protocol === 'https') !== (endpoint.protocol === 'https'),
      )
    ) {
      throw new UsageError(`Port ${endpoint.port} would speak both HTTP and HTTPS. Give each its own port.`);
    }
    // Where two words name one endpoint, the one that keeps content out of the clear wins.
    if (endpoints.get(serialiseAddress(endpoint))?.protocol !== 'guarded')
      endpoints.set(serialiseAddress(endpoint), endpoint);
  }
  return [...endpoints.values()];
}
