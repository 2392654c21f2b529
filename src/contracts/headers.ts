/**
 * The request headers in which nginx tells a worker what only nginx knows, each with its nginx value.
 * nginx sets every one of them on every request, so a client's own copy never gets through.
 */
export const connectionHeaders = {
  'x-jsite-remote-addr': '$remote_addr',
  'x-jsite-remote-port': '$remote_port',
  'x-jsite-server-addr': '$server_addr',
  'x-jsite-server-port': '$server_port',
  'x-jsite-server-name': '$host',
  'x-jsite-protocol': '$server_protocol',
  'x-jsite-scheme': '$jsite_scheme',
  'x-jsite-request-uri': '$request_uri',
  'x-jsite-request-line': '$request',
  'x-jsite-request-id': '$request_id',
} as const;

/** Carries the tenant's key. */
export const keyHeader = 'x-jsite-key';

/** Carries the user's name, and only where nginx has checked the password. */
export const remoteUserHeader = 'x-jsite-remote-user';
