import { connectionHeaders, keyHeader, remoteUserHeader } from '../../worker/headers.ts';
import { type Directive, directive } from '../syntax/directive.ts';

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

export function backendProxy({ socket, path, key, authenticated, relayed }: Hop): Directive[] {
  const headers = {
    Host: '$jsite_host',
    Upgrade: '$http_upgrade',
    Connection: '$jsite_connection',
    Proxy: '',
    [keyHeader]: key,
    // nginx fills $remote_user from any Authorization header, checked or not.
    [remoteUserHeader]: authenticated ? '$remote_user' : '',
    ...(relayed ? {} : connectionHeaders),
  };
  return [
    directive('proxy_pass', `http://unix:${socket}:${path}`),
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
    ...Object.entries(headers).map((header) => directive('proxy_set_header', ...header)),
  ];
}
