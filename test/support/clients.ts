import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { WebSocket } from 'ws';
import { until } from './until.ts';

/** Sends a request to loopback whatever the URL's host, with the path as written. Resolves on the response's head. */
export function open(url, { address = '127.0.0.1', body, headers, ...options } = {}) {
  const [, scheme, authority, path] = /^(https?):\/\/([^/]+)(.*)$/.exec(url);
  const { hostname, port } = new URL(`${scheme}://${authority}`);
  return new Promise((resolve, reject) => {
    const target = { host: address, port: port || undefined, path: path || '/', servername: hostname, agent: false };
    (scheme === 'https' ? https : http)
      .request({ ...target, rejectUnauthorized: false, headers: { host: authority, ...headers }, ...options }, resolve)
      .on('error', reject)
      .end(body);
  });
}

/** The whole response. Rejects on a broken transfer. */
export async function request(url, options = {}) {
  const response = await open(url, options);
  const bytes = Buffer.concat(await response.toArray());
  return { status: response.statusCode, headers: response.headers, bytes, text: bytes.toString() };
}

/** Opens a WebSocket to loopback. A refusal rejects with an error that has the HTTP `status`. */
export async function connect(url, { address = '127.0.0.1', protocols = [], headers, ...options } = {}) {
  const target = new URL(url);
  const host = target.host;
  const servername = target.hostname;
  target.hostname = address;
  const socket = new WebSocket(target, protocols, {
    headers: { host, ...headers },
    servername,
    rejectUnauthorized: false,
    ...options,
  });
  const messages = [];
  socket.on('message', (data, isBinary) => messages.push(isBinary ? data : data.toString()));
  socket.on('unexpected-response', (attempt, response) => {
    socket.emit(
      'error',
      Object.assign(new Error(`Refused with ${response.statusCode}`), { status: response.statusCode }),
    );
    attempt.destroy();
  });
  const closed = new Promise((resolve) => socket.on('close', resolve));
  socket.on('error', () => {});
  await once(socket, 'open');
  const next = async () => {
    await until(() => messages.length > 0, `a message from ${url}`);
    return messages.shift();
  };
  const ask = (message) => {
    socket.send(message);
    return next();
  };
  /** `messages` holds what `next` has not taken; `closed` resolves to the close code. */
  return { socket, messages, next, ask, closed };
}
