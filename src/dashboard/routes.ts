import { createHash, timingSafeEqual } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { installedFile } from '../installation/installed-file.ts';
import type { Question, SupervisorLink } from './supervisor-link.ts';

// Read as the process loads, since its own user may not be able to.
const page = readFileSync(installedFile('dashboard.html'), 'utf8');

const digest = (text: string) => createHash('sha256').update(text).digest();

/** A request's status and its reason, unless it may pass. A page of any other origin, or under any other name, may not. */
export function refusalOf(
  { headers }: IncomingMessage,
  query: URLSearchParams,
  token: string,
): [number, string] | undefined {
  const { host = '', origin, authorization } = headers;
  // With any port, which lets an SSH tunnel through.
  if (!/^(127\.0\.0\.1|localhost)(:\d+)?$/.test(host)) return [403, 'Ask for 127.0.0.1 or localhost.'];
  if (origin !== undefined && origin !== `http://${host}`) return [403, 'Other pages may not use the dashboard.'];
  // Never a cookie, which a browser would also send to an owner's server on another port.
  const given = query.get('token') ?? authorization?.replace(/^Bearer /, '') ?? '';
  return token && timingSafeEqual(digest(given), digest(token))
    ? undefined
    : [401, 'Open the URL that "jsite --status" prints.'];
}

export function answer(response: ServerResponse, status: number, text: string, headers = {}): void {
  response.writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8', ...headers }).end(text);
}

function sendPage(response: ServerResponse): void {
  const [style, script] = ['style', 'script'].map((tag) => {
    const content = new RegExp(`<${tag}>(.*)</${tag}>`, 's').exec(page)?.[1] ?? '';
    return `'sha256-${digest(content).toString('base64')}'`;
  });
  answer(response, 200, page, {
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Security-Policy': `default-src 'none'; connect-src 'self'; img-src data:; style-src ${style}; script-src ${script}; frame-ancestors 'none'`,
  });
}

/** Answers a request that has shown the token. */
export function route(
  what: string,
  query: URLSearchParams,
  response: ServerResponse,
  supervisor: SupervisorLink,
): unknown {
  const relay = (question: Question, headers = {}) =>
    supervisor.ask(question, ({ status, text }) => answer(response, status, text, headers));
  switch (what) {
    case 'GET /':
      return sendPage(response);
    case 'GET /events':
      return supervisor.addViewer(response.writeHead(200, { 'Content-Type': 'text/event-stream' }));
    case 'GET /metrics':
      return relay({ type: 'metrics' }, { 'Content-Type': 'text/plain; version=0.0.4; charset=utf-8' });
    case 'POST /reload':
      return relay({ type: 'reload' });
    case 'POST /kill':
      return relay({ type: 'kill', actor: query.get('actor') ?? '' });
    default:
      return answer(response, 404, 'There is no such page.');
  }
}
