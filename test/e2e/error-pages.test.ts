import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:http2';
import { text } from 'node:stream/consumers';
import { after, before, test } from 'node:test';
import { errorPages } from '../../src/wording/error-page.ts';
import { certificateFiles } from '../support/certificates.ts';
import { request } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { jsiteOk } from '../support/jsite.ts';
import { sh } from '../support/programs.ts';

const upstream = createServer(({ url }, response) => {
  if (!url.endsWith('slow')) response.writeHead(Number(url.slice(-3))).end('from the program');
});
const proxy = 'proxy_pass http://127.0.0.1:8000;';
const home = addSite('a.test', {
  'whom/index.html': 'whom',
  'site.bin/missing': sh(String.raw`printf 'Status: 404\nContent-Type: text/plain\n\nfrom the program'`),
  'site.bin/closed': sh(String.raw`printf 'Status: 403\nContent-Type: text/plain\n\nfrom the program'`),
  'site.bin/plain': 'not executable',
  'site/bare/file': '',
  'site.toml': '[limits]\nbody = 1000',
  'site.cfg': `location /denied/ { deny all; }
    location /up/ { ${proxy} }
    location /up/slow { ${proxy} proxy_read_timeout 50ms; }
    location /caught/ { ${proxy} proxy_intercept_errors on; }
    location /down/ { proxy_pass http://127.0.0.1:8001; }
    location /cors/ { add_header Access-Control-Allow-Origin * always; }`,
});
addSite('catches.test', { 'site.cfg': `proxy_intercept_errors on; location / { ${proxy} }` });
addSite('chooses.test', {
  'site.cfg':
    'error_page 403 404 413 /index.html; location /denied/ { deny all; } location /small/ { client_max_body_size 1; }',
  'site/404.html': 'not chosen',
});
addSite('guarded.test', { 'site.cfg': 'deny all; location /open/ { allow all; }', 'site/404.html': 'private' });
addSite('secure.test', { ...certificateFiles('secure.test'), 'site.toml': '[limits]\nbody = 1000' });
addSite('elsewhere.test', { 'site.cfg': 'server { listen 127.0.0.1:8080; }' });
addSite('broken.test', { 'site.cfg': 'nonsense;' });

before(async () => {
  await once(upstream.listen(8000, '127.0.0.1'), 'listening');
  await jsiteOk(['127.0.0.1', '127.0.0.1:8080', 'https://127.0.0.1']);
});
after(async () => {
  upstream.close().closeAllConnections();
  await jsiteOk(['-q']);
});

async function assertAnswer(url, status, text, options = {}) {
  const response = await request(`http://${url}`, { headers: { accept: 'text/html' }, ...options });
  assert.deepEqual([url, response.status], [url, status]);
  if (text) assert.equal(response.text, text);
  else {
    assert.match(response.text, new RegExp(`^<!doctype html>.*Error ${status}<`));
    assert.match(response.headers['content-type'], /^text\/html/);
  }
}

test("jsite's own errors get a plain page", async () => {
  for (const url of ['a.test/none.png', 'a.test/.env', 'a.test/cgi/none', 'a.test/=a.test/none', 'unknown.test/none'])
    await assertAnswer(url, 404);
  await assertAnswer('a.test/down/', 502, undefined, { method: 'POST', body: 'x' });
  await assertAnswer('broken.test/', 503);
  await assertAnswer('a.test/up/slow', 504);
});

test('a refusal gets the page too, unless the owner names another', async () => {
  for (const url of ['a.test/denied/', 'a.test/bare/', 'a.test/cgi/plain', 'guarded.test/', 'elsewhere.test/'])
    await assertAnswer(url, 403);
  await assertAnswer('chooses.test/denied/', 403, 'chooses.test');
});

test('so does a body that is too large, however it is sent', async () => {
  const post = { method: 'POST', body: 'x'.repeat(2000) };
  await assertAnswer('a.test/cgi/missing', 413, undefined, post);
  await assertAnswer('a.test/up/200', 413, undefined, { ...post, headers: { 'transfer-encoding': 'chunked' } });
  await assertAnswer('chooses.test/small/', 413, 'chooses.test', post);
  const session = connect('https://127.0.0.1', { servername: 'secure.test', rejectUnauthorized: false });
  try {
    for (const length of [{ 'content-length': post.body.length }, {}]) {
      const asked = { ':method': 'POST', ':authority': 'secure.test', ':path': '/cgi/any', ...length };
      const stream = session.request(asked).end(post.body);
      const [[headers], page] = await Promise.all([once(stream, 'response'), text(stream)]);
      assert.deepEqual([headers[':status'], page], [413, errorPages[413]]);
    }
  } finally {
    session.destroy();
  }
});

test("a site's 404.html counts at once, unless its site.cfg names another page or has access rules", async () => {
  writeFiles(home, { 'site/404.html': 'our own' });
  await assertAnswer('a.test/none.png', 404, 'our own');
  await assertAnswer('a.test/none', 404, undefined, { method: 'POST', body: 'x' });
  await assertAnswer('chooses.test/none', 404, 'chooses.test');
  await assertAnswer('guarded.test/open/none', 404);
});

test("a program's own answer stays, and so does a header that a location adds to errors", async () => {
  await assertAnswer('a.test/cgi/missing', 404, 'from the program');
  await assertAnswer('a.test/cgi/closed', 403, 'from the program');
  for (const status of [403, 404, 413, 503]) {
    for (const place of ['a.test/up', 'a.test/caught', 'catches.test'])
      await assertAnswer(`${place}/${status}`, status, 'from the program');
  }
  assert.equal((await request('http://a.test/cors/none')).headers['access-control-allow-origin'], '*');
});
