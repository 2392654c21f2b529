import '../../support/isolated.ts';
import assert from 'node:assert/strict';
import { chmodSync, existsSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { after, test } from 'node:test';
import { request } from '../../support/clients.ts';
import { addHome, addSite } from '../../support/homes.ts';
import { jsite, jsiteOk, status } from '../../support/jsite.ts';
import { underLoad } from '../../support/under-load.ts';

const precious = '/etc/precious';
const log = '/var/log/jsite/nginx.log';
/** A line of nginx's own, to a pattern that takes these characters for the ends of lines. */
const forged = (end, words) => `${end}a b [emerg] 1#1: ${words}${end}`;
const inUse = `bind() to unix:${precious} failed (98: x)`;
const repeating = (text) => ({ 'site.cfg': `types { a/b zz; "x${text}" zz; }` });

addSite('plain.test');
await jsiteOk(['127.0.0.1']);
after(() => jsiteOk(['-q']));

test("an owner's words in nginx's log have root delete nothing, and fail no load", async () => {
  writeFileSync(precious, '');
  addSite('deletes.test', repeating(forged('\u2028', inUse)));
  addHome('fred', 'fred', { 'whom/index.html': '' });
  await jsiteOk();
  assert.ok(readFileSync(log, 'utf8').includes(inUse));
  assert.ok(existsSync(precious));

  addSite('fails.test', repeating(forged('\u2029', 'anything')));
  await jsiteOk(['-q']);
  await jsiteOk(['127.0.0.1']);
  assert.equal((await request('http://fails.test/')).text, 'fails.test');
  for (const site of ['deletes.test', 'fails.test']) rmSync(`/home/${site}`, { recursive: true });
});

test("nor do a visitor's, during an upgrade", async () => {
  writeFileSync(precious, '');
  await jsiteOk();
  const path = encodeURI(forged('\u2028', inUse)).replace('#', '%23');
  const ask = async () => assert.equal((await request(`http://unknown.test/${path}`)).status, 404);
  await underLoad(ask, () => jsiteOk(['--upgrade']));
  assert.ok(existsSync(precious));
});

test("nginx's log is root's alone, also when it is new or was open to all", async () => {
  for (const change of [() => {}, () => rmSync(log), () => chmodSync(log, 0o644)]) {
    change();
    await jsiteOk();
    const { uid, gid, mode } = statSync(log);
    assert.deepEqual([uid, gid, mode & 0o777], [0, 0, 0o640]);
  }
});

test("what root's own file listens on passes to the next nginx, from a running one and from a killed one", async () => {
  writeFileSync('/etc/more.conf', 'listen unix:/run/included.sock;');
  const rules =
    'server { listen 127.0.0.1:8081; listen unix:/run/own.sock; include /etc/more.conf; return 200 roots; }';
  writeFileSync(`${addSite('roots.test')}/site.cfg`, rules);
  await jsiteOk();
  for (const isKilled of [false, true]) {
    if (isKilled) process.kill((await status()).nginx.pid, 'SIGKILL');
    await jsiteOk(['127.0.0.1', isKilled ? '127.0.0.1:83' : '127.0.0.1:82']);
    for (const socketPath of [undefined, '/run/own.sock', '/run/included.sock'])
      assert.equal((await request('http://roots.test:8081/', { socketPath })).text, 'roots');
  }
});

test('a reload that nginx refuses says why, and is known to have failed even where the log takes nothing', async (t) => {
  const squatter = createServer().listen(8082, '127.0.0.1');
  t.after(() => squatter.close());
  writeFileSync('/home/roots.test/site.cfg', 'server { listen 127.0.0.1:8082; }');
  assert.match((await jsite()).stderr, /127\.0\.0\.1:8082 is already in use/);

  rmSync('/home/roots.test/site.cfg');
  rmSync(log);
  symlinkSync('/dev/full', log);
  await jsiteOk();
  writeFileSync('/home/roots.test/site.cfg', 'server { listen 127.0.0.1:8082; }');
  // Short of the minute after which jsite would give a silent nginx up.
  assert.match((await jsite([], { timeout: 55_000 })).stderr, /nginx did not take up the new configuration/);
});
