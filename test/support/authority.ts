import { execSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, request as forward } from 'node:https';
import { text } from 'node:stream/consumers';
import { execa } from 'execa';
import { request } from './clients.ts';
import { until } from './until.ts';

// For isolated tests: their machine has loopback alone.
execSync(
  'openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=localhost -addext subjectAltName=DNS:localhost -keyout /tmp/ca.key -out /tmp/ca.crt',
  { stdio: 'ignore' },
);
// The ACME client must read it while it is still root.
chmodSync('/tmp/ca.crt', 0o600);

export const trustingPebble = { env: { NODE_EXTRA_CA_CERTS: '/tmp/ca.crt' } };
/** Where every name leads, unless `leadAstray` is called for it. */
export const address = '127.0.0.2';

export const startDns = () =>
  execa(
    'pebble-challtestsrv',
    ['-dns01=127.0.0.1:8053', '-management=127.0.0.1:8055', '-http01=', '-https01=', '-tlsalpn01='].concat(
      `-defaultIPv4=${address}`,
      '-defaultIPv6=',
    ),
    { reject: false },
  );

const tellDns = (what, body) =>
  until(() => request(`http://localhost:8055/${what}`, { method: 'POST', body: JSON.stringify(body) }));
export const leadAstray = (host) => tellDns('add-a', { host, addresses: ['127.0.0.9'] });
export const leadHere = (host) => tellDns('clear-a', { host });

export async function startPebble(more) {
  const settings = {
    listenAddress: '127.0.0.1:14000',
    certificate: '/tmp/ca.crt',
    privateKey: '/tmp/ca.key',
    httpPort: 80,
    tlsPort: 443,
    ...more,
  };
  writeFileSync('/tmp/pebble.json', JSON.stringify({ pebble: settings }));
  const child = execa('pebble', ['-config', '/tmp/pebble.json', '-dnsserver', '127.0.0.1:8053'], {
    env: { PEBBLE_VA_NOSLEEP: '1', PEBBLE_WFE_NONCEREJECT: '0', PEBBLE_AUTHZREUSE: '0' },
    reject: false,
  });
  const pebble = { log: '', stop: () => Promise.all([child.kill(), child]) };
  child.stdout.on('data', (line) => {
    pebble.log += line;
  });
  await until(() => request('https://localhost:14000/dir'));
  return pebble;
}

/**
 * Stands before Pebble at https://localhost:14001, to add what that lacks. `answer` gets each request's path and
 * signed payload, and a function that has Pebble answer it. An answer is `{ status, headers, body }`.
 */
export async function startFront(answer) {
  const [key, cert] = ['/tmp/ca.key', '/tmp/ca.crt'].map((file) => readFileSync(file));
  async function serve(incoming, response) {
    const { url: path, method, headers } = incoming;
    const sent = await text(incoming);
    const payload = JSON.parse(Buffer.from(JSON.parse(sent || '{}').payload ?? '', 'base64url').toString() || '{}');
    async function askPebble() {
      const target = { host: '127.0.0.1', port: 14_000, servername: 'localhost', ca: cert, path, method, headers };
      const [reply] = await once(forward(target).end(sent), 'response');
      const { 'content-length': _, ...rest } = reply.headers;
      const body = await text(reply);
      return { status: reply.statusCode, headers: rest, body: body.startsWith('{') ? JSON.parse(body) : body };
    }
    const { status = 200, headers: given, body } = await answer({ path, payload }, askPebble);
    response.writeHead(status, given).end(typeof body === 'string' ? body : JSON.stringify(body));
  }
  const front = createServer({ key, cert }, (incoming, response) =>
    serve(incoming, response).catch((error) => {
      // As a file ends, jsite and Pebble stop while an order may still be under way.
      if (!/^(ECONNREFUSED|ECONNRESET|EPIPE)$/.test(error.code)) throw error;
      response.destroy();
    }),
  );
  await once(front.listen(14_001, '127.0.0.1'), 'listening');
  return front.unref();
}
