import '../../support/isolated.ts';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { connect } from 'node:net';
import { after, test } from 'node:test';
import { request } from '../../support/clients.ts';
import { addHome, addSite, link, writeFiles } from '../../support/homes.ts';
import { daemons, jsite, jsiteOk } from '../../support/jsite.ts';
import { until } from '../../support/until.ts';

const theirs = '/home/next.test/site';
const linksIn = (folder) => ({
  [`${folder}/index.html`]: 'front',
  [`${folder}/own.txt`]: link('index.html'),
  [`${folder}/file.txt`]: link(`${theirs}/marked.txt`),
  [`${folder}/chain.txt`]: link('file.txt'),
  [`${folder}/folder`]: link(theirs),
});
addSite('next.test', { 'site/marked.txt': 'MARKED', 'site.bin/upload': '#!/bin/sh\n' });
addSite('plain.test', { ...linksIn('site'), ...linksIn('whom'), 'site/proc': link('/proc') });
addSite('friend.test', linksIn('site'));
addSite('rules.test', {
  ...linksIn('site'),
  elsewhere: link(theirs),
  'site.cfg': `
    location /alias/ { alias elsewhere/; access_log off; autoindex on; }
    location /marked.txt { root elsewhere; }
    location /try { try_files /file.txt =403; }
    location /test { if (-f $document_root/file.txt) { return 200 MARKED; } return 403; }`,
});
addHome('whole.test', 'whole', { site: link(theirs) });
addSite('linked.test', {
  ...linksIn('site'),
  ...linksIn('whom'),
  'site.cfg': `
    location /alias/ { alias /home/linked.test/site/; }
    location /test { if (-f /home/linked.test/site/own.txt) { return 200 front; } }`,
});
fs.renameSync('/home/linked.test', '/var/lib/linked');
fs.symlinkSync('/var/lib/linked', '/home/linked.test');

const { stderr: saidAtStart } = await jsiteOk(['127.0.0.1']);
after(() => jsiteOk(['-q']));

const foreign = [
  ...['plain.test', 'plain.test/=plain.test', 'rules.test', 'linked.test', 'plain.test/=linked.test'].flatMap((start) =>
    ['file.txt', 'chain.txt', 'folder/marked.txt'].map((path) => `${start}/${path}`),
  ),
  ...['alias/marked.txt', 'marked.txt', 'try', 'test'].map((path) => `rules.test/${path}`),
  'whole.test/marked.txt',
];
const get = (url) => request(`http://${url}`);

/** Asks for each file that nginx has open for an upload which has not ended. */
async function assertUploadIsOutOfReach() {
  const socket = connect(80, '127.0.0.1');
  socket.write(`POST /cgi/upload HTTP/1.1\r\nHost: next.test\r\nContent-Length: 999999\r\n\r\n${'x'.repeat(100_000)}`);
  const spilt = () =>
    daemons()
      .filter(({ command }) => command === 'nginx: worker process')
      .flatMap(({ pid }) => fs.readdirSync(`/proc/${pid}/fd`).map((fd) => `${pid}/fd/${fd}`))
      .find((path) => fs.statSync(`/proc/${path}`, { throwIfNoEntry: false })?.size > 50_000);
  await until(spilt);
  writeFiles('/home/plain.test', { 'site/upload': link(`/proc/${spilt()}`) });
  for (const path of ['upload', `proc/${spilt()}`]) assert.equal((await get(`plain.test/${path}`)).status, 403);
  await once(socket.destroy(), 'close');
}

test('with no setting sites share pages by links, and the administrator gets one notice', async () => {
  for (const url of foreign) assert.equal((await get(url)).text, 'MARKED', url);
  assert.equal(saidAtStart.match(/Put links = "owner" at the top of \/etc\/jsite\.toml/g).length, 1);
});

test('even then no link reaches an upload', assertUploadIsOutOfReach);

test('links = "owner" follows only links to what has the owner of the link', async () => {
  fs.writeFileSync('/etc/jsite.toml', 'links = "owner"\n[sites."friend.test"]\nlinks = "any"\n');
  assert.doesNotMatch((await jsiteOk()).stderr, /links/);
  await until(async () => (await get(foreign[0])).status === 403);
  for (const url of [...foreign, 'rules.test/alias/']) assert.equal((await get(url)).status, 403, url);
  for (const url of ['plain.test', 'plain.test/=plain.test', 'rules.test'])
    assert.equal((await get(`${url}/own.txt`)).text, 'front', url);
  assert.equal((await get('friend.test/file.txt')).text, 'MARKED');
  await assertUploadIsOutOfReach();
});

test('a linked home goes on working', async () => {
  for (const path of ['', 'own.txt', 'alias/own.txt', 'test', '=linked.test/own.txt'])
    assert.equal((await get(`linked.test/${path}`)).text, 'front', path);
});

test("a refused link is explained in the site's log", () => {
  const logOf = (site) => fs.readFileSync(`/home/${site}/site.error.log`, 'utf8');
  assert.match(logOf('plain.test'), /symbolic links.*\n.* \/file\.txt got 403\. .*another owner than the link/);
  assert.match(logOf('plain.test'), /\/=plain\.test\/file\.txt got 403/);
  assert.match(logOf('rules.test'), /\/alias\/marked\.txt got 403/);
  assert.doesNotMatch(logOf('plain.test'), /own\.txt/);
});

test('another word for links is refused', async () => {
  fs.writeFileSync('/etc/jsite.toml', 'links = "none"\n');
  assert.match((await jsite(['-t'])).stderr, /links.*write "any" or "owner"/);
});
