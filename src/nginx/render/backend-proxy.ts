import { basename } from 'node:path';
import type { Site } from '../../sites/read-site.ts';
import { connectionHeaders, keyHeader, remoteUserHeader } from '../../worker/headers.ts';
import { block, type Directive, directive } from '../syntax/directive.ts';

interface Hop {
  socket: string;
  /** With a path, nginx sends on the normalised one that it matched, and not the client's spelling of it. */
  path: string;
  /** A literal and never a variable, since owners can print variables. */
  key: string;
  authenticated?: boolean;
  /** The request comes from nginx itself, which has set the connection's headers already. */
  relayed?: boolean;
}

/** Any site can name any upstream, and it is the key that keeps it out. */
const upstreamOf = (socket: string) => basename(socket);

/** Lets nginx use a connection again if a busy worker offers that, and only within a moment. */
export function backendUpstream(socket: string): Directive {
  return block(
    'upstream',
    [upstreamOf(socket)],
    [
      directive('server', `unix:${socket}`),
      directive('keepalive', 64),
      directive('keepalive_timeout', '50ms'),
      directive('keepalive_requests', 200),
    ],
  );
}

export const upstreamsOf = ({ tenant }: Site) => Object.values(tenant.sockets).map(backendUpstream);

const setHeaders = (headers: Record<string, string>) =>
  Object.entries(headers).map((header) => directive('proxy_set_header', ...header));

const everyHop = [
  directive('proxy_http_version', '1.1'),
  directive('proxy_next_upstream', 'off'),
  directive('proxy_redirect', 'off'),
  directive('proxy_buffering', 'off'),
  directive('proxy_request_buffering', 'on'),
  // Room for a CGI header block. nginx wants the other buffers to match, though it will not use them.
  directive('proxy_buffer_size', '72k'),
  directive('proxy_buffers', 4, '72k'),
  directive('proxy_busy_buffers_size', '144k'),
  // The worker keeps the real time limits.
  directive('proxy_read_timeout', '7d'),
  directive('proxy_send_timeout', '7d'),
  ...setHeaders({ Host: '$jsite_host', Upgrade: '$http_upgrade', Connection: '$jsite_connection', Proxy: '' }),
];
const firstHop = setHeaders(connectionHeaders);

export function backendProxy({ socket, path, key, authenticated, relayed }: Hop): Directive[] {
  return [
    directive('proxy_pass', `http://${upstreamOf(socket)}${path}`),
    ...everyHop,
    // nginx fills $remote_user from any Authorization header, checked or not.
    ...setHeaders({ [keyHeader]: key, [remoteUserHeader]: authenticated ? '$remote_user' : '' }),
    ...(relayed ? [] : firstHop),
  ];
}
