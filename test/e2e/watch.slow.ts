import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { appendFileSync, mkdirSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { certificateFiles } from '../support/certificates.ts';
import { open, request } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { jsite, jsiteOk, siteStatus } from '../support/jsite.ts';
import { until } from '../support/until.ts';

function renew(name) {
  mkdirSync(`/etc/certificates/${name}`, { recursive: true });
  for (const [file, text] of Object.entries(certificateFiles(name)))
    writeFileSync(`/etc/certificates/${name}/${file}`, text);
  rmSync('/etc/certificates/live', { force: true });
  symlinkSync(name, '/etc/certificates/live');
}

const home = addSite('a.test', { 'site.cfg': 'add_header X-Round 0;' });
renew('first');
for (const file of ['site.crt', 'site.key']) symlinkSync(`/etc/certificates/live/${file}`, `${home}/${file}`);
for (let index = 0; index < 1000; index++) addSite(`site${index}.test`, {}, 'many');
await jsiteOk(['127.0.0.2', '--watch']);
const follower = jsite(['--events', '--json']);
let events = '';
follower.stdout.on('data', (text) => {
  events += text;
});
await new Promise((resolve) => follower.stderr.once('data', resolve));
after(() => jsiteOk(['-q']));

const address = '127.0.0.2';
const count = (state) => events.split(`"to":"running.${state}"`).length - 1;
/** Makes a change, and gives how often jsite then planned and how often it reloaded nginx. */
async function effectOf(change, isDone) {
  events = '';
  await change();
  await until(async () => (await isDone()) && count('serving') > 0 && count('serving') === count('reloading.planning'));
  return [count('reloading.planning'), count('reloading.applying')];
}

test('a new site and a removed one are noticed among a thousand', async () => {
  await effectOf(
    () => addSite('b.test'),
    async () => (await request('http://b.test/', { address })).text === 'b.test',
  );
  await effectOf(
    () => rmSync('/home/b.test', { recursive: true }),
    async () => !(await siteStatus('b.test')),
  );
});

test('a burst of changes is one reload, and logs and content add none', async () => {
  const burst = async () => {
    for (let round = 1; round <= 50; round++) writeFiles(home, { 'site.cfg': `add_header X-Round ${round};` });
  };
  const served = async () => {
    appendFileSync(`${home}/site.error.log`, 'noise\n');
    writeFiles(home, { 'site/new.html': 'new', 'site.bin/new': '#!/bin/sh\n' });
    return (await request('http://a.test/', { address })).headers['x-round'] === '50';
  };
  assert.deepEqual(await effectOf(burst, served), [1, 1]);
});

test('a file that is touched but not changed does not reach nginx', async () => {
  assert.deepEqual(
    await effectOf(
      () => utimesSync(`${home}/site.cfg`, new Date(), new Date()),
      () => true,
    ),
    [1, 0],
  );
});

test('a certificate that is renewed behind a link is served', async () => {
  const name = async () => (await open('https://a.test/', { address })).resume().socket.getPeerCertificate().subject.CN;
  assert.equal(await name(), 'first');
  assert.deepEqual(
    await effectOf(
      () => renew('second'),
      async () => (await name()) === 'second',
    ),
    [1, 1],
  );
});
