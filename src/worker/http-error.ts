import { type ServerResponse, STATUS_CODES } from 'node:http';
import { messageOf } from '../errors/failure.ts';
import { errorPages } from '../wording/error-page.ts';
import { logProblem } from './site-log.ts';

/** A request that gets an error status. The message is for the site's log, never for the client. */
export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, reason: string) {
    super(reason);
    this.status = status;
  }
}

const extraHeaders: Record<number, Record<string, string>> = {
  // A refused handshake must name the version that is spoken (RFC 6455, section 4.4).
  400: { 'Sec-WebSocket-Version': '13' },
  426: { 'Sec-WebSocket-Version': '13', Upgrade: 'websocket' },
  503: { 'Retry-After': '1' },
};

/** Logs the reason, and gives the answer for the client: a page for a browser, and a line for any other. */
export function answerTo(error: unknown, accept = '') {
  const status = error instanceof HttpError ? error.status : 500;
  logProblem(`${messageOf(error)} (answered ${status})`);
  const page = accept.includes('text/html') ? errorPages[status] : undefined;
  const body = page ?? `${status} ${STATUS_CODES[status]}\n`;
  const headers = {
    'Content-Type': page ? 'text/html' : 'text/plain',
    'Content-Length': String(body.length),
    ...extraHeaders[status],
  };
  return { status, headers, body };
}

export function refuse(response: ServerResponse, error: unknown): void {
  const { status, headers, body } = answerTo(error, response.req.headers.accept);
  const answer = () => response.writeHead(status, headers).end(body);
  // nginx turns the answer into a 502 if the connection closes while it is still sending.
  if (response.req.complete) answer();
  else response.req.on('end', answer).resume();
}
