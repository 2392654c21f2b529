import type { IncomingMessage } from 'node:http';
import { type connectionHeaders, remoteUserHeader } from '../contracts/headers.ts';
import type { WorkerSettings } from '../contracts/worker.ts';
import type { Script } from './find-script.ts';
import { languagesOf } from './languages-of.ts';
import { decodeRequestBytes } from './request-bytes.ts';
import type { Variables } from './spawn/program.ts';

declare const JSITE_VERSION: string;

/** A name with `_` could pose as another with `-`, and HTTP_PROXY would redirect a program's own requests. */
const withheld = /[^a-z\d-]|^x-jsite-|^(proxy|proxy-authorization|content-length|content-type|transfer-encoding)$/;

/** Those that are the same for every visitor, and so all that a room's program gets. They replace any of `env`. */
export function variablesOfScript(script: Script, settings: WorkerSettings, env: Variables = new Map()): Variables {
  const { documentRoot, locale } = settings;
  for (const [name, value] of Object.entries(settings.env)) env.set(name, value);
  env
    .set('GATEWAY_INTERFACE', 'CGI/1.1')
    .set('SERVER_SOFTWARE', `jsite/${JSITE_VERSION}`)
    .set('DOCUMENT_ROOT', documentRoot)
    .set('SCRIPT_FILENAME', script.file)
    .set('SCRIPT_NAME', script.scriptName)
    .set('PATH_INFO', script.pathInfo);
  if (script.pathInfo) env.set('PATH_TRANSLATED', documentRoot + script.pathInfo);
  if (locale && locale !== 'negotiate') env.set('LANGUAGE', locale);
  return env;
}

/** The environment of a CGI or WSX program, but for what describes the body. */
export function variablesOf(request: IncomingMessage, script: Script, settings: WorkerSettings): Variables {
  const { headers } = request;
  const told = (name: keyof typeof connectionHeaders | typeof remoteUserHeader) =>
    decodeRequestBytes(String(headers[name] ?? ''));
  const env: Variables = new Map();
  for (const name of Object.keys(headers)) {
    if (!withheld.test(name))
      env.set(`HTTP_${name.toUpperCase().replaceAll('-', '_')}`, decodeRequestBytes(String(headers[name])));
  }
  const [address, scheme, user] = [told('x-jsite-remote-addr'), told('x-jsite-scheme'), told(remoteUserHeader)];
  variablesOfScript(script, settings, env)
    .set('SERVER_NAME', told('x-jsite-server-name'))
    .set('SERVER_ADDR', told('x-jsite-server-addr'))
    .set('SERVER_PORT', told('x-jsite-server-port'))
    .set('SERVER_PROTOCOL', told('x-jsite-protocol'))
    .set('REMOTE_ADDR', address)
    .set('REMOTE_HOST', address)
    .set('REMOTE_PORT', told('x-jsite-remote-port'))
    .set('REQUEST_METHOD', request.method ?? '')
    .set('REQUEST_SCHEME', scheme)
    .set('REQUEST_URI', told('x-jsite-request-uri'))
    .set('UNIQUE_ID', told('x-jsite-request-id'))
    .set('QUERY_STRING', script.query)
    .set('REDIRECT_STATUS', '200');
  if (scheme === 'https') env.set('HTTPS', 'on');
  if (user) env.set('REMOTE_USER', user).set('AUTH_TYPE', 'Basic');
  const language = settings.locale === 'negotiate' && languagesOf(headers['accept-language'] ?? '');
  if (language) env.set('LANGUAGE', language);
  return env;
}
