// The upgrade from the last release, whose keeper stays.
import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { execa } from 'execa';
import { installedFile } from '../../src/installation/installed-file.ts';
import { isAlive, readProcess } from '../../src/os/processes.ts';
import { address, trustingPebble } from '../support/authority.ts';
import { connect, request } from '../support/clients.ts';
import { addHome, addSite, addUser, writeFiles } from '../support/homes.ts';
import { daemons, jsiteOk, mountAt, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { underLoad } from '../support/under-load.ts';
import { until } from '../support/until.ts';
import { assertWhole, released, words } from './stored-data.ts';

const kinds = ['socket', 'port', 'fd'];
const service = (kind) =>
  `[service.${kind}]\ncommand = ["jsite-run", "app.js"]\npath = "/${kind}/"\nlisten = "${kind}"`;
const paths = ['', 'cgi/hi', 'hi.php', '=fred/', 'staff/', ...kinds.map((kind) => `${kind}/`)];

async function askForAll() {
  for (const path of paths) {
    const { status, text } = await request(`http://busy.test/${path}`, { address, auth: 'ann:secret' });
    assert.deepEqual([path, status, text], [path, 200, 'hi']);
  }
}

async function assertRunsThisBuild() {
  const [, file] = readFileSync(`/proc/${(await status()).pid}/cmdline`, 'utf8').split('\0');
  const main = 'supervisor-main.cjs';
  assert.ok(readFileSync(file.replace(/[^/]*$/, main)).equals(readFileSync(installedFile(main))));
}

test('--upgrade fails no request, drops no session and keeps the keeper, and all opens whole', async () => {
  addHome('fred', 'fred', { 'whom/index.html': 'hi' });
  const busy = addSite('busy.test', {
    'site/index.html': 'hi',
    'site/staff/index.html': 'hi',
    'site/hi.php': '<?php echo "hi";',
    ...programs({
      hi: sh(`${plainText}; printf hi`),
      held: sh(`touch ../begun; until [ -e ../go ]; do sleep 0.1; done; ${plainText}; printf finished`),
    }),
    'app.js': `const { SOCKET, PORT, LISTEN_FDS } = process.env;
      require('http').createServer((_, to) => to.end('hi'))
        .listen(LISTEN_FDS ? { fd: 3 } : PORT ? { port: PORT, host: '127.0.0.1' } : SOCKET);`,
    'site.toml': ['acme = false', '[php]', ...kinds.map(service)].join('\n'),
    'site.cfg': 'location /staff/ { auth_basic staff; auth_basic_user_file passwords; }',
    passwords: 'ann:{PLAIN}secret',
  });
  await released('jsite');
  await askForAll();
  const before = await status();
  const session = await connect('wss://a.test/wsx/echo', { address });
  const held = request('http://busy.test/cgi/held', { address });
  await until(() => readFileSync(`${busy}/begun`));

  await underLoad(askForAll, () => jsiteOk(['--upgrade'], trustingPebble));
  writeFiles(busy, { go: '' });
  assert.deepEqual([await session.ask('still'), (await held).text], ['still', 'finished']);
  session.socket.close();
  assert.equal((await status()).keeper.pid, before.keeper.pid);
  await assertRunsThisBuild();
  await askForAll();
  await assertWhole();
});

test("the release's keeper replaces a killed supervisor by this build's, and quits with it", async () => {
  const { pid } = await status();
  process.kill(pid, 'SIGKILL');
  await until(() => status().then((now) => now.pid !== pid && now.state === 'running'));
  await assertRunsThisBuild();
  await assertWhole();
  await jsiteOk(['-q']);
  assert.deepEqual([daemons(), mountAt('/sss')], [[], undefined]);
});

test("a start takes over what the release's killed keeper and supervisor recorded", async () => {
  await released('jsite', ...words);
  const { pid, keeper } = await status();
  const killed = [keeper.pid, pid].map(readProcess);
  for (const each of killed) process.kill(each.pid, 'SIGKILL');
  await until(() => !killed.some(isAlive));
  await jsiteOk([], trustingPebble);
  await assertWhole();
  await jsiteOk(['-q']);
  assert.deepEqual([daemons(), mountAt('/sss')], [[], undefined]);
});

test('one that runs without root and with no settings file is upgraded, even from a shell with another HOME', async () => {
  const home = addHome('bob', 'bob', { 'homes/b.test/site/index.html': 'hi' });
  const inShell = (HOME) => ({ ...addUser('bob'), env: { HOME } });
  const start = [`${process.env.JSITE_RELEASE}/dist/jsite.js`, '127.0.0.1:8080', '--home', `${home}/homes`];
  await execa(process.execPath, start, inShell(home));
  await underLoad(
    async () => assert.equal((await request('http://b.test:8080/')).text, 'hi'),
    () => jsiteOk(['--upgrade'], inShell('/tmp/elsewhere')),
  );
  await jsiteOk([], inShell(home));
  await jsiteOk(['-q'], inShell(home));
});
