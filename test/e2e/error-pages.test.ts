import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { after, before, test } from 'node:test';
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
  'site.cfg': `location /up/ { ${proxy} }
    location /up/slow { ${proxy} proxy_read_timeout 50ms; }
    location /caught/ { ${proxy} proxy_intercept_errors on; }
    location /down/ { proxy_pass http://127.0.0.1:8001; }
    location /cors/ { add_header Access-Control-Allow-Origin * always; }`,
});
addSite('catches.test', { 'site.cfg': `proxy_intercept_errors on; location / { ${proxy} }` });
addSite('chooses.test', { 'site.cfg': 'error_page 404 /index.html;', 'site/404.html': 'not chosen' });
addSite('guarded.test', { 'site.cfg': 'deny all; location /open/ { allow all; }', 'site/404.html': 'private' });
addSite('broken.test', { 'site.cfg': 'nonsense;' });

before(async () => {
  await once(upstream.listen(8000, '127.0.0.1'), 'listening');
  await jsiteOk(['127.0.0.1']);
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

test("a site's 404.html counts at once, unless its site.cfg names another page or has access rules", async () => {
  writeFiles(home, { 'site/404.html': 'our own' });
  await assertAnswer('a.test/none.png', 404, 'our own');
  await assertAnswer('a.test/none', 404, undefined, { method: 'POST', body: 'x' });
  await assertAnswer('chooses.test/none', 404, 'chooses.test');
  await assertAnswer('guarded.test/open/none', 404);
});

test("a program's own answer stays, and so does a header that a location adds to errors", async () => {
  await assertAnswer('a.test/cgi/missing', 404, 'from the program');
  for (const status of [404, 503]) {
    for (const place of ['a.test/up', 'a.test/caught', 'catches.test'])
      await assertAnswer(`${place}/${status}`, status, 'from the program');
  }
  assert.equal((await request('http://a.test/cors/none')).headers['access-control-allow-origin'], '*');
});
