// How each upgrade begins: the release in JSITE_RELEASE stores one of everything, and is left running.
import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { execa } from 'execa';
import { installedFile } from '../../src/installation/installed-file.ts';
import { address, startDns, startPebble, trustingPebble } from '../support/authority.ts';
import { open, request } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { jsiteOk, siteStatus, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';

const release = process.env.JSITE_RELEASE;
export const released = (name, ...words) =>
  execa(process.execPath, [`${release}/dist/${name}.js`, ...words], trustingPebble);
const example = /```js\n(.*?)```/s.exec(readFileSync(`${release}/docs/text.md`, 'utf8'))[1];

addSite('a.test', {
  'site.toml': 'locale = "de"\n',
  ...programs({ greet: example, echo: sh('exec cat'), slow: sh(`${plainText}; echo begun; exec sleep 100`) }),
});
const stale = addSite('stale.test', { 'site.toml': 'acme = false', 'site.cfg': 'add_header X-Good yes;' });

const dns = startDns();
const pebble = await startPebble();
after(() => Promise.all([dns.kill(), pebble.stop()]));

const serial = async () =>
  (await open('https://a.test/', { address })).resume().socket.getPeerCertificate().serialNumber;
const accountKey = () => readFileSync('/var/lib/jsite/acme/v1/localhost_14000_dir/account.key', 'utf8');
const allTexts = async (file) =>
  (await execa(process.execPath, [file, 'export', 'de'])).stdout.replace(/^"PO.*Date.*$/gm, '');

export async function assertWhole() {
  assert.equal((await request('https://a.test/cgi/greet', { address })).text, 'Willkommen');
  assert.deepEqual([await serial(), accountKey()], [before.serial, before.accountKey]);
  assert.equal((await siteStatus('stale.test')).state, 'stale');
  assert.equal((await request('http://stale.test/', { address })).headers['x-good'], 'yes');
  assert.deepEqual((await status()).listening, [`${address}:80`, `${address}:443`]);
  assert.equal(await allTexts(installedFile('jsite-text.js')), before.texts);
  assert.match(before.texts, /Willkommen/);
}

export const words = [`${address}:*`, '--acme', 'admin@a.test', '--acme-directory', 'https://localhost:14000/dir'];
const before = {};

test('the release stores texts, a certificate and a last good configuration', async () => {
  await released('jsite-text', 'set', '.welcome.shop.acme', 'de', 'Willkommen');
  await released('jsite', ...words);
  before.serial = await until(serial);
  before.accountKey = accountKey();
  // From here on only the stored certificate can be served.
  await Promise.all([dns.kill(), pebble.stop()]);
  before.texts = await allTexts(`${release}/dist/jsite-text.js`);
  writeFiles(stale, { 'site.cfg': 'nonsense;' });
  await released('jsite');
});

test('the new command shows and reloads the release', async () => {
  assert.match((await jsiteOk(['--status'])).stdout, /stale\.test +stale/);
  assert.match((await jsiteOk()).stdout, /https:\/\/a\.test/);
});
