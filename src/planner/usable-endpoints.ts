import { isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { type Endpoint, isWildcard, serialiseAddress } from '../settings/addresses.ts';

/** The address list without what this host or these sites cannot use. */
export function usableEndpoints(named: Endpoint[], anyCertificate: boolean, notices: string[]): Endpoint[] {
  const hasIPv6 = Object.values(networkInterfaces()).some((addresses) =>
    addresses?.some(({ family }) => family === 'IPv6'),
  );
  const possible = named.filter(({ host, implied }) => hasIPv6 || !implied || !isIPv6(host));
  if (possible.length < named.length) notices.push('This host has no IPv6, so jsite serves IPv4 only.');
  const clear = possible.filter(({ protocol }) => protocol !== 'https');
  return anyCertificate || clear.length === 0 ? possible : clear;
}

/** A URL for each endpoint, such that it works from a browser on this host where the endpoint is loopback. */
export function urlsOf(hostName: string | undefined, endpoints: Endpoint[]): string[] {
  const urls = endpoints.map((endpoint) => {
    const { host, port, protocol } = endpoint;
    const isLoopback = host === '127.0.0.1' || host === '::1';
    const byName = hostName && `${hostName}${isLoopback ? '.localhost' : ''}:${port}`;
    const authority = byName ?? (isLoopback || isWildcard(endpoint) ? `localhost:${port}` : serialiseAddress(endpoint));
    return protocol === 'https'
      ? `https://${authority.replace(/:443$/, '')}/`
      : `http://${authority.replace(/:80$/, '')}/`;
  });
  return [...new Set(urls)];
}
