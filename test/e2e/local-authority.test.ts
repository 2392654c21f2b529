import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { after, test } from 'node:test';
import { certificateFiles } from '../support/certificates.ts';
import { request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { jsiteOk } from '../support/jsite.ts';

const printed = async () => (await jsiteOk(['--print', 'ca'])).stdout;
const trusting = async (ca, name, options = {}) =>
  (await request(`https://${name}/`, { ca, rejectUnauthorized: true, ...options })).text;
const own = certificateFiles('own.test');
let first;
after(() => jsiteOk(['-q']));

test('a start with no site says so', async () => {
  const { stderr } = await jsiteOk(['127.0.0.1', 'https://127.0.0.1', 'https://127.0.0.2', '--local-ca']);
  assert.match(stderr, /There is no site in \/home\./);
});

test("local names get the authority's certificates, and a site's other names stay as they are", async () => {
  addSite('plain.test');
  addSite('own.test', own);
  addSite('inner.test', { 'site.cfg': 'server { listen 127.0.0.1:80; }' });
  assert.match((await jsiteOk()).stdout, /https:\/\/plain\.test\.localhost\//);
  first = await printed();
  for (const site of ['plain.test', 'own.test', 'inner.test'])
    for (const name of [`${site}.localhost`, `lcl.${site}`]) assert.equal(await trusting(first, name), site);
  assert.equal(await trusting(own['site.crt'], 'own.test'), 'own.test');
  await assert.rejects(request('https://plain.test/'), /unrecognized name/);
  assert.equal(await trusting(first, 'lcl.plain.test', { address: '127.0.0.2' }), 'plain.test');
  await assert.rejects(request('https://lcl.inner.test/', { address: '127.0.0.2' }), /unrecognized name/);
  assert.equal(statSync('/var/lib/jsite/local-ca').mode & 0o077, 0);
});

test('a later site is trusted at once under .localhost, and under lcl. with the certificate printed again', async () => {
  addSite('later.test');
  assert.match((await jsiteOk()).stderr, /now covers lcl\.later\.test/);
  assert.equal(await trusting(first, 'later.test.localhost'), 'later.test');
  await assert.rejects(trusting(first, 'lcl.later.test'), /subtree/);
  assert.equal(await trusting(await printed(), 'lcl.later.test'), 'later.test');
});

test('"off" ends it', async () => {
  await jsiteOk(['--local-ca', 'off']);
  await assert.rejects(request('https://plain.test.localhost/'), /unrecognized name/);
});
