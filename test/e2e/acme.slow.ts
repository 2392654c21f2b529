import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { after, test } from 'node:test';
import { address, leadAstray, startDns, startPebble, trustingPebble } from '../support/authority.ts';
import { certificateFiles } from '../support/certificates.ts';
import { open, request } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { jsite, jsiteOk, siteStatus } from '../support/jsite.ts';
import { until } from '../support/until.ts';

// This machine has loopback alone, and every call below names its directory.
const dns = startDns();
let pebble;
after(() => Promise.all([jsiteOk(['-q']), dns.kill(), pebble.stop()]));

const words = (directory = 'https://localhost:14000/dir') => [
  address,
  '--acme',
  'admin@a.test',
  '--acme-directory',
  directory,
];
const start = (directory) => jsiteOk(words(directory), trustingPebble);
const servedTo = async (name) => (await open(`https://${name}/`, { address })).resume().socket.getPeerCertificate();
const backingOff = (name) =>
  until(
    async () => await siteStatus(name).then(({ certificate }) => certificate.state === 'backingOff' && certificate),
  );
const minutesUntil = (time) => (Date.parse(time) - Date.now()) / 60_000;
const store = '/var/lib/jsite/acme/v1/localhost_14000_dir';

addSite('a.test', {
  'site.cfg': 'auth_basic "All"; auth_basic_user_file users; if ($scheme = http) { return 301 https://$host; }',
  users: '',
});
addSite('own.test', certificateFiles('own.test'));
addSite('declines.test', { 'site.toml': 'acme = false' });
for (const name of ['intranet', 'lcl.example.com', 'a.localhost']) addSite(name);

test('-t orders and stores nothing', async () => {
  await jsiteOk([...words(), '-t']);
  assert.deepEqual(readdirSync('/var/lib'), []);
  assert.match((await jsiteOk([`${address}:80`, ...words().slice(1), '-t'])).stderr, /--acme does nothing/);
  assert.match((await jsiteOk(['127.0.0.1', ...words().slice(1), '-t'])).stderr, /no address speaks HTTPS/);
  assert.equal((await jsite(['--acme', 'nobody'])).exitCode, 2);
});

test('while the authority is down the site serves HTTP, and then it gets its certificate past its own rules', async () => {
  await start();
  assert.match((await backingOff('a.test')).reason, /is not available.*ECONNREFUSED/);
  assert.equal((await request('http://a.test/', { address })).status, 301);
  pebble = await startPebble({ certificateValidityPeriod: 15 });
  assert.equal(
    (await until(() => servedTo('a.test'))).subjectaltname.split(', ').sort().join(),
    'DNS:a.test,DNS:www.a.test',
  );
});

test("only names that can be public are ordered, an owner's own certificate wins, and keys are root's alone", async () => {
  assert.deepEqual(readdirSync(`${store}/sites`), ['a.test']);
  for (const name of ['own.test', 'declines.test', 'intranet', 'lcl.example.com', 'a.localhost'])
    assert.equal((await siteStatus(name)).certificate, null);
  assert.equal((await servedTo('own.test')).issuer.CN, 'own.test');
  for (const path of ['/var/lib/jsite/acme', `${store}/account.key`, `${store}/sites/a.test/bundle.pem`]) {
    assert.deepEqual([statSync(path).uid, statSync(path).mode & 0o077], [0, 0]);
  }
});

test('it is renewed when a third of its life is left, and no sooner', async () => {
  const old = await servedTo('a.test');
  const renewed = await until(
    async () => await servedTo('a.test').then((now) => now.serialNumber !== old.serialNumber && now),
  );
  const [from, to] = [Date.parse(old.valid_from), Date.parse(old.valid_to)];
  assert.ok(Date.parse(renewed.valid_from) >= to - (to - from) / 3 - 1000);
});

test('when a renewal fails the old certificate stays, across a restart too', async () => {
  await pebble.stop();
  await backingOff('a.test');
  await jsiteOk(['-q']);
  // The first releases stored the bundle alone.
  rmSync(`${store}/sites/a.test/history.json`);
  const stored = readFileSync(`${store}/sites/a.test/bundle.pem`, 'utf8').replaceAll('\n', '');
  await start();
  assert.ok(stored.includes((await servedTo('a.test')).raw.toString('base64')));
  pebble = await startPebble({ certificateValidityPeriod: 3600 });
  await until(async () => minutesUntil((await servedTo('a.test')).valid_to) > 50);
});

test("a name that does not lead here waits long, and says why in the site's log", async () => {
  await Promise.all(['lost.test', 'www.lost.test'].map(leadAstray));
  addSite('lost.test');
  await jsiteOk();
  assert.ok(minutesUntil((await backingOff('lost.test')).nextTry) > 15);
  assert.match(readFileSync('/home/lost.test/site.error.log', 'utf8'), /Check that lost\.test leads to port 80/);

  await jsiteOk(['-q']);
  await start();
  assert.ok(minutesUntil((await backingOff('lost.test')).nextTry) > 10, 'a restart forgets no refusal');
  assert.equal(pebble.log.match(/Added order/g).length, 2);
});

test("an owner's new certificate takes over, and jsite's returns when it goes", async () => {
  const issued = await servedTo('a.test');
  writeFiles('/home/a.test', certificateFiles('mine'));
  await jsiteOk();
  assert.equal((await servedTo('a.test')).subject.CN, 'mine');
  for (const file of ['site.crt', 'site.key']) rmSync(`/home/a.test/${file}`);
  await jsiteOk();
  assert.equal((await servedTo('a.test')).serialNumber, issued.serialNumber);
});

test('a rate limit is obeyed', async (t) => {
  const limiter = createServer((_, response) =>
    response.writeHead(429, { 'Retry-After': '7200' }).end('{"detail":"too many"}'),
  );
  t.after(() => limiter.close());
  await once(limiter.listen(9000, '127.0.0.1'), 'listening');
  await start('http://127.0.0.1:9000/dir');
  const { reason, nextTry } = await backingOff('a.test');
  assert.match(reason, /too many/);
  assert.ok(minutesUntil(nextTry) > 115);
});
