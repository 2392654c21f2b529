import type { IncomingMessage } from 'node:http';
import { type connectionHeaders, remoteUserHeader } from '../contracts/headers.ts';
import type { WorkerSettings } from '../contracts/worker.ts';
import type { Script } from './find-script.ts';
import { languagesOf } from './languages-of.ts';
import { decodeRequestBytes } from './request-bytes.ts';

declare const JSITE_VERSION: string;

/** A name with `_` could pose as another with `-`, and HTTP_PROXY would redirect a program's own requests. */
const withheld = /[^a-z\d-]|^x-jsite-|^(proxy|proxy-authorization|content-length|content-type|transfer-encoding)$/;

/** Those that are the same for every visitor, and so all that a room's program gets. */
export function variablesOfScript(script: Script, { env: own, documentRoot, locale }: WorkerSettings) {
  const env: Record<string, string> = {
    ...own,
    GATEWAY_INTERFACE: 'CGI/1.1',
    SERVER_SOFTWARE: `jsite/${JSITE_VERSION}`,
    DOCUMENT_ROOT: documentRoot,
    SCRIPT_FILENAME: script.file,
    SCRIPT_NAME: script.scriptName,
    PATH_INFO: script.pathInfo,
  };
  if (script.pathInfo) env.PATH_TRANSLATED = documentRoot + script.pathInfo;
  if (locale && locale !== 'negotiate') env.LANGUAGE = locale;
  return env;
}

/** The environment of a CGI or WSX program, but for what describes the body. */
export function variablesOf(request: IncomingMessage, script: Script, settings: WorkerSettings) {
  const { headers } = request;
  const told = (name: keyof typeof connectionHeaders | typeof remoteUserHeader) =>
    decodeRequestBytes(String(headers[name] ?? ''));
  const env: Record<string, string> = {};
  for (const [name, value] of Object.entries(headers)) {
    if (!withheld.test(name))
      env[`HTTP_${name.toUpperCase().replaceAll('-', '_')}`] = decodeRequestBytes(String(value));
  }
  Object.assign(env, variablesOfScript(script, settings), {
    SERVER_NAME: told('x-jsite-server-name'),
    SERVER_ADDR: told('x-jsite-server-addr'),
    SERVER_PORT: told('x-jsite-server-port'),
    SERVER_PROTOCOL: told('x-jsite-protocol'),
    REMOTE_ADDR: told('x-jsite-remote-addr'),
    REMOTE_HOST: told('x-jsite-remote-addr'),
    REMOTE_PORT: told('x-jsite-remote-port'),
    REQUEST_METHOD: request.method,
    REQUEST_SCHEME: told('x-jsite-scheme'),
    REQUEST_URI: told('x-jsite-request-uri'),
    UNIQUE_ID: told('x-jsite-request-id'),
    QUERY_STRING: script.query,
    REDIRECT_STATUS: '200',
  });
  if (env.REQUEST_SCHEME === 'https') env.HTTPS = 'on';
  const user = told(remoteUserHeader);
  if (user) Object.assign(env, { REMOTE_USER: user, AUTH_TYPE: 'Basic' });
  const language = settings.locale === 'negotiate' && languagesOf(headers['accept-language'] ?? '');
  if (language) env.LANGUAGE = language;
  return env;
}
