import type { Head } from './head-parser.ts';

/** A program's header as nginx is to get it. */
export interface CgiReply {
  status: number;
  reason?: string;
  /** Names and values in turn. */
  headers: string[];
  /** How many bytes of body are wanted, where that is known. */
  length?: number;
  /** Whether the program says that it frames its body in chunks. */
  isChunked?: boolean;
}

/** Orders to other servers, which name a file on this host. */
export const sendfileField = /^x-(sendfile.*|lighttpd-.*)$/i;
/** X-Accel fields are orders to nginx. The rest describe a connection, which is not the program's. */
const withheld = /^(x-accel-.*|connection|keep-alive|transfer-encoding|trailer|upgrade|content-length)$/i;

export function replyOf(head: Head, request: { method?: string; urlPrefix: string; locale?: string }): CgiReply {
  const valuesOf = (wanted: string) =>
    head.fields.filter(([name]) => name.toLowerCase() === wanted).map(([, value]) => value);
  const [location] = valuesOf('location');
  // Whom pages are guests of a site, and must not reach its `internal` locations.
  const isLocal = location?.startsWith(`${request.urlPrefix}/`) && !location.startsWith('//');
  if (location && isLocal && head.status === undefined && head.fields.length === 1) {
    return { status: 200, headers: ['X-Accel-Redirect', location, 'Content-Length', '0'], length: 0 };
  }

  const status = head.status ?? (location ? 302 : 200);
  const headers = head.fields.filter(([name]) => !withheld.test(name) && !sendfileField.test(name)).flat();
  // Or a cache would give one visitor's language to all.
  if (request.locale === 'negotiate') headers.push('Vary', 'Accept-Language');
  const reply: CgiReply = { status, reason: head.reason, headers };
  const [length, ...others] = new Set(valuesOf('content-length'));
  if (status === 204 || status === 304) return { ...reply, length: 0 };
  if (valuesOf('transfer-encoding').join().toLowerCase() === 'chunked') reply.isChunked = true;
  else if (length !== undefined) {
    if (others.length > 0 || !/^\d{1,15}$/.test(length))
      throw new Error('printed a Content-Length that is not one number');
    headers.push('Content-Length', length);
    reply.length = Number(length);
  }
  return request.method === 'HEAD' ? { ...reply, length: 0, isChunked: false } : reply;
}
