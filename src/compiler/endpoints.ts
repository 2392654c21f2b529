import { isIP } from 'node:net';
import type { Tenant } from '../contracts/tenant.ts';
import { type Endpoint, serialiseAddress } from '../settings/addresses.ts';
import type { SiteFacts } from './facts.ts';
import { type Directive, directive, wordsOf } from './model.ts';

/**
 * Whether HTTPS fails for a site's own name though it has a certificate. A handshake never names an address, so nginx
 * cannot pick the certificate of one. An automatic certificate lacks the name if only other names passed their checks.
 */
export const failsOverHttps = ({ hostName = '', issued }: Tenant) =>
  isIP(hostName) !== 0 || issued?.names.includes(hostName) === false;

export const isSecure = ({ protocol }: Endpoint) => protocol === 'https';

/** Where a site gives its content. */
export function endpointsOf({ parts, tenant }: SiteFacts, endpoints: Endpoint[]): Endpoint[] {
  // A redirect would lead into a browser's error.
  if (parts.pem && failsOverHttps(tenant)) return endpoints;
  return endpoints.filter(({ protocol }) => protocol !== (parts.pem ? 'guarded' : 'https'));
}

const anyHost = /^(?:(?:\*|0\.0\.0\.0|\[::\]):)?(\d+)$/;

/** The endpoints that a `listen` address stands for: with a wildcard or a bare port, all of that port. */
export function endpointsAt(address: string, endpoints: Endpoint[]): Endpoint[] {
  const port = anyHost.exec(address)?.[1];
  return endpoints.filter((each) => (port ? each.port === Number(port) : serialiseAddress(each) === address));
}

/** Socket options stand once, on the default server. */
export const listenOn = (endpoints: Endpoint[]): Directive[] =>
  endpoints.map((each) => directive('listen', serialiseAddress(each)));

export const listensOn = (server: Directive, endpoint: Endpoint) =>
  wordsOf(server, 'listen').includes(serialiseAddress(endpoint));

/** The names and wildcards that a server answers to. `.a.test` stands for two. */
export const namesHeldBy = (server: Directive) =>
  wordsOf(server, 'server_name')
    .map((name) => name.toLowerCase())
    .flatMap((name) => (name.startsWith('.') ? [name.slice(1), `*${name}`] : name));
