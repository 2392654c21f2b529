import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createHttp2Server } from 'node:http2';
import { createServer as createSecureServer } from 'node:https';
import { after, test } from 'node:test';
import { certificateFiles } from '../support/certificates.ts';
import { request } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { jsite, jsiteOk, siteStatus, status } from '../support/jsite.ts';
import { startNameServer } from '../support/name-server.ts';
import { addNeighbour } from '../support/neighbour.ts';

const asked = new Map();
startNameServer((name) => {
  const count = (asked.get(name) ?? 0) + 1;
  asked.set(name, count);
  if (name === 'silent.example' || (name === 'tiring.example' && count > 1)) return undefined;
  if (name === 'many.example') return Array.from({ length: 25 }, (_, n) => `127.0.0.${n + 1}`);
  if (name === 'two.example') return ['127.0.0.8', '127.0.0.1'];
  return name.endsWith('fickle.example') && count % 2 === 0 ? [] : ['127.0.0.1'];
});

function echo({ url, headers, socket }, response) {
  if (url.endsWith('/moved')) response.writeHead(302, { location: `http://${headers.host}${url}/on` });
  response.end([url, headers.host, headers['x-port'], socket.servername].join());
}
const { 'site.key': key, 'site.crt': cert } = certificateFiles('one.example');
createServer(echo).listen(8000, '127.0.0.1').unref();
createSecureServer({ key, cert }, echo).listen(443, '127.0.0.1').unref();
createHttp2Server(({ headers }, response) => response.end([headers[':authority'], headers.host, headers['x-a']].join()))
  .listen(8001, '127.0.0.1')
  .unref();

const neighbour = addNeighbour();
await jsiteOk(['127.0.0.1']);
after(() => jsiteOk(['-q']));

const blamed = async () => (await status()).sites.flatMap(({ name, problems }) => (problems.length > 0 ? name : []));
const remove = (...sites) => sites.map((site) => rmSync(`/home/${site}`, { recursive: true }));

async function coldStart() {
  await jsiteOk(['-q']);
  await jsiteOk(['127.0.0.1']);
}

test("a line number in an owner's words gets nobody else blamed", async () => {
  // Long, so that the line is this site's wherever the others stand.
  addSite('a.test', { 'site.cfg': 'add_header X-A a;\n'.repeat(2000) });
  const place = `in /sss/jsite/generations/${(await status()).generation + 1}/trial.conf:1000`;
  addSite('b.test', { 'site.cfg': `gzip "x ${place}\\n";` });
  addSite('c.test', { 'site.cfg': `gzip "x ${place}\u2028";` });
  // nginx cuts a long message short, which lets the owner's words end it.
  const pair = certificateFiles('d.test');
  addSite('d.test', { ...pair, 'site.cfg': `ssl_ciphers "${`nothing ${place} `.repeat(60)}";` });
  await jsiteOk();
  assert.deepEqual(await blamed(), ['b.test', 'c.test', 'd.test']);
  assert.equal((await request('http://a.test/')).text, 'a.test');
  remove('a.test', 'b.test', 'c.test', 'd.test');
});

test('a name that resolves every other time sets its site aside when it does not, and fails no load', async () => {
  addSite('fickle.test', { 'site.cfg': 'location / { proxy_pass http://fickle.example:8000; }' });
  // Spelt like the names that jsite gives to upstreams.
  addSite('sly.test', { 'site.cfg': 'location / { proxy_pass http://a.jsite_o_b.fickle.example; }' });
  await neighbour.check();
  assert.equal((await request('http://fickle.test/')).status, 200);
  await neighbour.check();
  assert.match((await siteStatus('fickle.test')).problems[0], /site\.cfg:1: the host "fickle\.example" was not found/);
  await coldStart();
  assert.deepEqual([await blamed(), asked.get('fickle.example')], [[], 3]);
  assert.equal(asked.get('a.jsite_o_b.fickle.example'), 3);
  remove('fickle.test', 'sly.test');
});

test('nor does a name server that falls silent after the trial or before it, or that gives address upon address', async () => {
  addSite('tiring.test', { 'site.cfg': 'upstream u { server tiring.example; } location / { fastcgi_pass u; }' });
  addSite('portless.test', { 'site.cfg': 'location / { grpc_pass portless.example; }' });
  addSite('silent.test', { 'site.cfg': 'location / { uwsgi_pass silent.example:8000; }' });
  addSite('many.test', { 'site.cfg': `upstream u { ${'server many.example:8000;'.repeat(4000)} }` });
  await neighbour.check();
  assert.match((await siteStatus('many.test')).problems[0], /too many addresses/);
  assert.match((await siteStatus('silent.test')).problems[0], /its host names take more than 3 s of waiting/);
  assert.deepEqual(await blamed(), ['many.test', 'portless.test', 'silent.test']);
  assert.equal(asked.get('portless.example'), undefined);
  remove('many.test', 'portless.test', 'tiring.test', 'silent.test');
});

test("a server that is named by its host gets what it gets under root's file, which nginx reads as written", async () => {
  const rules = `
    proxy_set_header X-Port $proxy_port;
    proxy_ssl_session_reuse off;
    location /plain/ { proxy_pass http://one.example:8000; }
    location /path/ { proxy_pass http://One.Example:8000/inner/; }
    location /two/ { proxy_pass http://two.example:8000; }
    location /tls/ { proxy_pass https://one.example:443; proxy_ssl_server_name on; }
    location /named/ { proxy_pass https://one.example; proxy_ssl_server_name on; proxy_ssl_name $proxy_host; }
    location /own/ { proxy_pass http://one.example:8000; proxy_set_header Host "$host \${proxy_host}"; }
    location ~ ^/variable/(.*) { proxy_pass http://one.example:8000/$1; }
    location /grpc/ { grpc_set_header X-A a; grpc_pass grpc://one.example:8001; }
    location /roots/ { proxy_pass http://roots_pool; }
    location /outer/ {
      if ($args) { proxy_pass http://other.example:8000; }
      proxy_pass http://one.example:8000;
      location /outer/inner/ { proxy_pass http://127.0.0.1:8000; }
    }`;
  addSite('owners.test', { 'site.cfg': rules });
  writeFileSync('/etc/pool.conf', 'upstream roots_pool { server 127.0.0.1:8000; }');
  writeFileSync(`${addSite('pool.test')}/site.cfg`, 'include /etc/pool.c*; server { }');
  writeFileSync(`${addSite('roots.test')}/site.cfg`, rules);
  await jsiteOk();
  assert.deepEqual(await blamed(), []);
  const paths =
    'plain/ plain/moved path/ path/moved two/ two/ tls/ named/ own/ variable/x grpc/ roots/ outer/ outer/?a outer/inner/';
  for (const path of paths.split(' ')) {
    const [owners, roots] = await Promise.all(
      ['owners.test', 'roots.test'].map(async (site) => {
        const { status, text, headers } = await request(`http://${site}/${path}`);
        return [status, text.replace(site, 'SITE'), headers.location];
      }),
    );
    assert.ok(roots[0] < 400, path);
    assert.deepEqual(owners, roots, path);
  }
  remove('roots.test');
});

test("it gets root's headers for all sites too, and a slip in those is root's alone", async () => {
  addSite('owners.test', { 'site.cfg': 'location / { proxy_pass http://one.example:8000; }' });
  const sent = async (settings) => {
    writeFileSync('/home/pool.test/site.cfg', `${settings} server { }`);
    await jsiteOk();
    return (await request('http://owners.test/')).text;
  };
  assert.equal(await sent('proxy_set_header X-Port 1;'), '/,one.example:8000,1,');
  assert.equal(await sent('proxy_set_header Host $host;'), '/,owners.test,,');
  assert.equal(await sent('proxy_set_header X-Port $slip;'), '/,owners.test,,');
  assert.deepEqual(await blamed(), ['pool.test']);
  remove('owners.test', 'pool.test');
});

/** Names of h.test that fill a bucket of nginx's table to just below its limit: the bucket that `other` falls into. */
function namesBeside(other, sites) {
  const size = BigInt(512 + 8 * sites);
  const bucketOf = (name) =>
    [...name].reduce((key, each) => BigInt.asUintN(64, key * 31n + BigInt(each.charCodeAt(0))), 0n) % size;
  // "an" and "c0" have the same hash.
  const nameOf = (n, end) =>
    `${n
      .toString(2)
      .padStart(11, '0')
      .replace(/./g, (bit) => (bit === '0' ? 'an' : 'c0'))}${end}.h.test`;
  let end = 10_000;
  while (bucketOf(nameOf(0, end)) !== bucketOf(other)) end++;
  return Array.from({ length: 1361 }, (_, n) => nameOf(n, end));
}

test('a file that passes its trial and fails the real load is found: at a reload, a test, an upgrade and a start', async () => {
  const other = `${'x'.repeat(63)}.${'y'.repeat(63)}.test`;
  addSite(other, { 'site.cfg': 'add_header X-A a;\n'.repeat(4000) }, 'long');
  const home = addSite('h.test');
  await jsiteOk();
  const names = namesBeside(other, readdirSync('/home').length);
  writeFiles(home, { 'site.cfg': `server { server_name h.test ${names.join(' ')}; }` });
  const assertSetAside = async () => {
    assert.deepEqual(await blamed(), ['h.test']);
    assert.match((await siteStatus('h.test')).problems[0], /site\.cfg: its names and variables do not fit/);
    for (const site of [other, 'h.test']) assert.equal((await request(`http://${site}/`)).text, site);
  };
  await neighbour.check();
  await assertSetAside();
  assert.match((await jsite(['-t'])).stderr, /h\.test: .*do not fit.*Sites with errors: 1 of/s);
  await jsiteOk(['--upgrade']);
  await assertSetAside();
  await coldStart();
  await assertSetAside();
});
