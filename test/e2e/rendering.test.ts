// What jsite's own part of the configuration does for every site.
import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { after, test } from 'node:test';
import { createGunzip, gunzipSync, gzipSync } from 'node:zlib';
import { parse } from '../../src/compiler/syntax/parse.ts';
import { open, request } from '../support/clients.ts';
import { addHome, addSite } from '../support/homes.ts';
import { jsiteOk } from '../support/jsite.ts';

const stockFile = process.env.JSITE_STOCK_TYPES ?? '/etc/nginx/mime.types';
const stock = parse(readFileSync(stockFile, 'utf8'), stockFile)[0].block;
const endings = stock.filter(({ name }) => name !== 'application/octet-stream').flatMap(({ args }) => args);
const cookie = `a=${'x'.repeat(9000)}`;
const setCookies = ['a', 'b', 'c'].map((name) => `${name}=${'x'.repeat(2000)}`);
const head = `${setCookies.map((each) => `Set-Cookie: ${each}\r\n`).join('')}\r\n`;

// It keeps every connection, as Python's server does without saying so, and answers with all that it was sent.
const service = `#!${process.execPath}
require('node:net').createServer((socket) => socket.on('error', () => {}).on('data', (asked) =>
  socket.write('HTTP/1.1 200 OK\\r\\nContent-Length: ' + asked.length + '\\r\\n\\r\\n' + asked))).listen(process.env.SOCKET);`;

const long = 'x'.repeat(1000);
// Stored and not deflated, so that it is long enough for nginx to compress.
const svgz = gzipSync(`<svg xmlns="http://www.w3.org/2000/svg"><!-- ${long} --></svg>`, { level: 0 });

addSite('a.test', {
  ...Object.fromEntries(endings.map((ending) => [`site/f.${ending}`, ''])),
  'site/notes.md': 'é'.repeat(500),
  'site.bin/cookie': '#!/bin/sh\nprintf "Content-Type: text/plain\\n\\n%s" "$HTTP_COOKIE"\n',
  ...Object.fromEntries(['css', 'ttf', 'geojson', 'woff2'].map((ending) => [`site/long.${ending}`, long])),
  'site/real.svgz': svgz,
  'site.bin/typed': `#!/bin/sh\nprintf "Content-Type: %s\\n\\n${long}" "$QUERY_STRING"\n`,
  'site.bin/stream': '#!/bin/sh\nprintf "Content-Type: %s\\n\\nfirst" "$QUERY_STRING"\nexec sleep 1000\n',
  'site.bin/service': service,
  'site.toml': '[service.echo]\ncommand = ["service"]\npath = "/echo/"\n',
});
addSite('own.test', {
  'site/latin/f.txt': '',
  'site/none/f.txt': '',
  ...Object.fromEntries(['.', 'headed', 'typed', 'copied', 'recipe'].map((at) => [`site/${at}/real.svgz`, svgz])),
  'site.cfg': `
    add_header X-Own server;
    location /headed/ { add_header X-Own location; }
    location /typed/ { types { text/plain own; } include mime.types; }
    location /copied/ { types { image/svg+xml svg svgz; } }
    location /recipe/ { gzip off; add_header Content-Encoding gzip; }
    location /latin/ { charset iso-8859-1; }
    location /none/ { charset off; }
    location /fastcgi { fastcgi_pass 127.0.0.1:9000; }
    location /proxy { proxy_pass http://127.0.0.1:9001; }
    location ~ ^/old/(.*) { return 301 $jsite_scheme://$host/new/$1; }`,
});
addSite('buffers.test', { 'site.cfg': 'location / { fastcgi_pass 127.0.0.1:9000; fastcgi_buffers 4 4k; }' });
addHome('fred', 'fred', { 'whom/f.txt': '', 'whom/real.svgz': svgz });

function fastcgiRecord(type, content) {
  const start = Buffer.from([1, type, 0, 1, content.length >> 8, content.length & 255, 0, 0]);
  return Buffer.concat([start, Buffer.from(content)]);
}
const upstreams = Object.entries({
  9000: Buffer.concat([fastcgiRecord(6, head), fastcgiRecord(6, ''), fastcgiRecord(3, '\0'.repeat(8))]),
  9001: `HTTP/1.0 200 OK\r\n${head}`,
}).map(([port, reply]) =>
  createServer((socket) => socket.on('error', () => {}).once('data', () => socket.end(reply))).listen(
    port,
    '127.0.0.1',
  ),
);

await jsiteOk(['127.0.0.1']);
after(() => {
  for (const each of upstreams) each.close();
  return jsiteOk(['-q']);
});

const typeOf = async (url) => (await request(url)).headers['content-type'];

test("every ending that Debian's nginx knows has a type", async () => {
  assert.ok(endings.length > 90);
  for (const ending of endings)
    assert.notEqual(await typeOf(`http://a.test/f.${ending}`), 'application/octet-stream', ending);
});

test('plain text is UTF-8 unless the owner or a program says otherwise, and a page speaks for itself', async () => {
  for (const [url, type] of Object.entries({
    'a.test/f.txt': 'text/plain; charset=utf-8',
    'a.test/=fred/f.txt': 'text/plain; charset=utf-8',
    'a.test/notes.md': 'text/markdown; charset=utf-8',
    'a.test/': 'text/html',
    'a.test/cgi/cookie': 'text/plain',
    'own.test/latin/f.txt': 'text/plain; charset=iso-8859-1',
    'own.test/none/f.txt': 'text/plain',
  })) {
    assert.equal(await typeOf(`http://${url}`), type, url);
  }
  const { headers } = await request('http://a.test/notes.md', { headers: { 'accept-encoding': 'gzip' } });
  assert.equal(headers['content-encoding'], 'gzip');
});

const asBrowser = { headers: { 'accept-encoding': 'gzip', via: '1.1 cdn' } };

test('what is worth it is compressed, also for a CDN', async () => {
  for (const path of ['long.css', 'long.ttf', 'long.geojson', 'cgi/typed?application/javascript']) {
    const { headers, bytes } = await request(`http://a.test/${path}`, asBrowser);
    assert.deepEqual([path, headers['content-encoding'], headers.vary], [path, 'gzip', 'Accept-Encoding']);
    assert.equal(String(gunzipSync(bytes)), long);
  }
  assert.equal((await request('http://a.test/long.woff2', asBrowser)).text, long);
  assert.equal(await typeOf('http://a.test/long.geojson'), 'application/geo+json');
});

test('an .svgz is sent as it is and marked as packed, whatever headers and types the owner adds', async () => {
  const own = ['', '/headed', '/typed', '/copied', '/recipe'].map((path) => `own.test${path}`);
  for (const place of ['a.test', 'a.test/=fred', ...own]) {
    const { headers, bytes } = await request(`http://${place}/real.svgz`, asBrowser);
    assert.deepEqual([place, headers['content-encoding'], bytes], [place, 'gzip', svgz]);
    assert.match(headers['content-type'], /^image\/svg\+xml(;|$)/);
  }
  assert.equal((await request('http://own.test/headed/real.svgz')).headers['x-own'], 'location');
  assert.equal((await request('http://a.test/none.svgz')).headers['content-encoding'], undefined);
});

test("a program's first words arrive while it runs, compressed or not", async () => {
  for (const [type, encoding] of [['text/event-stream'], ['application/javascript', 'gzip']]) {
    const response = await open(`http://a.test/cgi/stream?${type}`, asBrowser);
    assert.equal(response.headers['content-encoding'], encoding);
    assert.equal(String(await once(encoding ? response.pipe(createGunzip()) : response, 'data')), 'first');
    response.destroy();
  }
});

test('large cookies pass both ways', async () => {
  const headers = { cookie };
  assert.equal((await request('http://a.test/cgi/cookie', { headers })).text, cookie);
  assert.equal((await request('http://a.test/=fred/f.txt', { headers })).status, 200);
  for (const path of ['fastcgi', 'proxy']) {
    assert.deepEqual((await request(`http://own.test/${path}`, { headers })).headers['set-cookie'], setCookies);
  }
  // The owner's own sizes stand.
  assert.equal((await request('http://buffers.test/')).status, 502);
});

test("a service that keeps its connections answers every request, and never sees jsite's key", async () => {
  for (let round = 0; round < 20; round++) {
    const { status, text } = await request('http://a.test/echo/');
    assert.equal(status, 200);
    assert.doesNotMatch(text, /x-jsite-key/i);
  }
});

test("finding the client's scheme by the PROXY protocol keeps a rule's captures", async () => {
  writeFileSync('/etc/jsite.toml', '[cluster]\ntrusted_proxies = ["127.0.0.1"]\nproxy_protocol = true\n');
  await jsiteOk();
  for (const [port, scheme] of Object.entries({ 443: 'https', 8443: 'https', 80: 'http' })) {
    const socket = connect(80, '127.0.0.1');
    socket.write(`PROXY TCP4 127.0.0.2 127.0.0.1 1 ${port}\r\nGET /old/page HTTP/1.0\r\nHost: own.test\r\n\r\n`);
    assert.match(await text(socket), new RegExp(`Location: ${scheme}://own.test/new/page\r`));
  }
});
