import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { execa } from 'execa';
import { supervisorFile } from '../../src/contracts/keeper.ts';
import { connect, request } from '../support/clients.ts';
import { addHome, addSite, writeFiles } from '../support/homes.ts';
import { daemons, jsiteOk, status } from '../support/jsite.ts';
import { logged, plainText, programs, sh } from '../support/programs.ts';
import { underLoad } from '../support/under-load.ts';
import { until } from '../support/until.ts';

const home = addSite('a.test', programs({ hi: sh(`${plainText}; printf hi`), echo: sh('exec cat') }));
addHome('fred', 'fred', { 'whom/index.html': 'Fred' });
writeFileSync('/etc/jsite.toml', 'links = "any"');
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));

/** Installs the build afresh, with a change to the text of each of its programs. */
function install(change = (text, _name) => text) {
  execSync(
    'rm -rf /tmp/jsite; mkdir /tmp/jsite; cp -r package.json dist /tmp/jsite; ln -s "$PWD/node_modules" /tmp/jsite',
  );
  for (const name of readdirSync('dist').filter((each) => /\.c?js$/.test(each))) {
    const file = `/tmp/jsite/dist/${name}`;
    writeFileSync(file, change(readFileSync(file, 'latin1'), name), 'latin1');
  }
}

const installed = (...words) => execa(process.execPath, ['/tmp/jsite/dist/jsite.js', ...words], { reject: false });

async function hi() {
  assert.equal((await request('http://a.test/cgi/hi')).text, 'hi');
  assert.equal((await request('http://a.test/=fred/')).text, 'Fred');
}

async function upgradeUnderLoad() {
  const session = await connect('ws://a.test/wsx/echo');
  let result;
  await underLoad(hi, async () => {
    result = await installed('--upgrade');
  });
  assert.equal(await session.ask('still'), 'still');
  session.socket.close();
  return result;
}

test('what a running jsite starts on demand is its own version, whatever has been installed since', async () => {
  install();
  assert.equal((await installed('--upgrade')).exitCode, 3);
  assert.equal((await installed('127.0.0.1', '--dashboard')).exitCode, 0);
  execSync('rm -r /tmp/jsite');

  const { text, dashboard } = await status();
  process.kill(text.pid, 'SIGKILL');
  writeFiles(home, { 'site.cfg': 'nonsense;' });
  await jsiteOk();
  await logged('a.test', /nonsense/);
  await hi();
  assert.equal((await request(dashboard)).status, 200);
  await until(async () => await status().then((now) => now.text.state === 'running' && now.text.pid !== text.pid));
  writeFiles(home, { 'site.cfg': '' });
});

test('a version that does not load is refused, and the running supervisor stays', async () => {
  const { pid } = await status();
  for (const broken of [supervisorFile, 'worker.cjs', 'text-server.js']) {
    install((text, name) => (name === broken ? 'throw new TypeError("a flaw");' : text));
    const { exitCode, stderr } = await installed('--upgrade');
    assert.deepEqual([exitCode, (await status()).pid], [1, pid]);
    assert.match(stderr, /cannot start, so the running one goes on: .*a flaw/);
  }
});

test('after a version that passes the test and then dies, the old one goes on and nothing is lost', async () => {
  const dies = `\nprocess.prependListener('message', ({ name }) => name === 'serve' && process.exit(7));`;
  install((text, name) => text.replaceAll(`"${version}"`, '"98.0.0"') + (name === supervisorFile ? dies : ''));
  const { exitCode, stderr } = await upgradeUnderLoad();
  assert.deepEqual([exitCode, (await status()).version], [1, version]);
  assert.match(stderr, /cannot start, so the running one goes on: .*code 7/);
});

test('an upgrade right after a kill waits for the next supervisor, and two at once take turns', async () => {
  install();
  process.kill((await status()).pid, 'SIGKILL');
  const [one] = await Promise.all([installed('--upgrade'), jsiteOk(['--upgrade'])]);
  assert.deepEqual([one.exitCode, one.stderr], [0, '']);
  await hi();
});

test('a request that waits for a slow service holds no upgrade up, and is answered after it', async () => {
  const slow = addSite('slow.test', {
    app: sh(`touch woken; until [ -e go ]; do sleep 0.1; done; sleep 16; exec jsite-run server.js`),
    'server.js': `require('http').createServer((_, to) => to.end('at last')).listen(process.env.SOCKET);`,
    'site.toml': '[service.app]\ncommand = ["./app"]\npath = "/app/"\nidle = 600',
  });
  // Not a reload, after which the request could wait only 15 s for the upgrade to begin.
  await jsiteOk().then(() => jsiteOk(['--upgrade']));
  const waiting = request('http://slow.test/app/');
  await until(() => existsSync(`${slow}/woken`));
  await jsiteOk(['--upgrade']);
  await hi();
  writeFiles(slow, { go: '' });
  assert.equal((await waiting).text, 'at last');
});

test("removing a site closes its sessions from before an upgrade, and no others of its owner's", async () => {
  const second = addSite('b.test', programs({ echo: sh('exec cat') }), 'a-test');
  await jsiteOk();
  const [staying, going] = [await connect('ws://a.test/wsx/echo'), await connect('ws://b.test/wsx/echo')];
  await jsiteOk(['--upgrade']);
  rmSync(second, { recursive: true });
  await jsiteOk();
  assert.deepEqual([await going.closed, await staying.ask('still')], [1001, 'still']);
  staying.socket.close();
});

test('an upgrade keeps the addresses and options, and takes no others', async () => {
  install((text) => text.replaceAll(`"${version}"`, '"99.0.0"'));
  assert.equal((await installed('--upgrade', '127.0.0.2')).exitCode, 2);
  const before = await status();
  const { exitCode, stdout, stderr } = await upgradeUnderLoad();
  assert.equal(stderr, '');
  const after = await status();
  assert.deepEqual([exitCode, after.version, after.dashboard, after.problems], [0, '99.0.0', before.dashboard, []]);
  assert.match(stdout, /^\(listening\) +127\.0\.0\.1:80$/m);

  const [instance] = readdirSync('/var/lib/jsite/instances');
  assert.equal(readdirSync(`/var/lib/jsite/instances/${instance}/code`).length, 1);
  await jsiteOk(['-q']);
  assert.deepEqual(daemons(), []);
});
