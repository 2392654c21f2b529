import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { readdirSync, statSync } from 'node:fs';
import { after, test } from 'node:test';
import { address, startDns, startPebble } from '../support/authority.ts';
import { certificateFiles } from '../support/certificates.ts';
import { request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { jsite, jsiteOk, siteStatus } from '../support/jsite.ts';
import { until } from '../support/until.ts';
import { backingOff, servedTo, start, store, words } from './acme.ts';

const dns = startDns();
let pebble;
after(() => Promise.all([jsiteOk(['-q']), dns.kill(), pebble.stop()]));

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
