// jsite on Nodes that are too old, and on Debian 13's, which refuses to change its user. run.sh fetches them.
import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, test } from 'node:test';
import { execa } from 'execa';
import { connect, request } from '../support/clients.ts';
import { addSite, addUser, writeFiles } from '../support/homes.ts';
import { command, daemons, jsiteOk, siteStatus, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { assertRootless } from '../support/rootless.ts';
import { until } from '../support/until.ts';

const binOf = (version) => `${process.env.JSITE_NODES}/node${version}/bin`;
const built = (name) => join(dirname(command), name);
const runOn = (version, words, options = {}) =>
  execa(`${binOf(version)}/node`, words, { reject: false, timeout: 60_000, ...options });

// Debian's Node loads parts of itself from there. Only this test's namespace sees the mount.
const layers = `lowerdir=${binOf('debian')}/../root/usr/share:/usr/share`;
execFileSync('mount', ['-t', 'overlay', '-o', layers, 'overlay', '/usr/share']);

const home = addSite(
  'a.test',
  {
    ...programs({ id: sh(`${plainText}; id -un; id -Gn; printenv UV_USE_IO_URING`), who: sh('id -un; exec cat') }),
    'site/who.php': '<?php echo exec("id -un");',
    'site/staff/index.html': 'staff',
    'app.js': `require('http').createServer((_, to) => to.end(require('os').userInfo().username)).listen(process.env.SOCKET);`,
    'site.toml': '[php]\n[service.app]\ncommand = ["jsite-run", "app.js"]\npath = "/app/"',
    'site.cfg': 'location /staff/ { auth_basic staff; auth_basic_user_file passwords; }',
    passwords: '',
  },
  'ann',
);
const ann = addUser('ann');
appendFileSync('/etc/group', 'crew:x:30000:ann\n');
afterEach(() => jsiteOk(['-q']));

function assertTurnedAway({ exitCode, stderr, command }, version) {
  assert.match(stderr, new RegExp(`^jsite needs Node 20\\.12 or later, but \\S+ is ${version}`, 'm'), command);
  assert.match(stderr, /npm install --global node-linux-/);
  assert.equal(exitCode, 1);
}

for (const version of ['10', '12', '18', '20.11.1']) {
  test(`on Node ${version} jsite and a checkout say which Node is needed`, async () => {
    const calls = [
      ...['127.0.0.1', '-t', '--foreground', '--dev', '--upgrade', '--print=systemd'].map((word) => [command, word]),
      ...(Number.parseInt(version, 10) < 18 ? [[built('jsite-text.js'), 'list']] : []),
    ];
    for (const words of calls) assertTurnedAway(await runOn(version, words), version);
    assert.deepEqual(daemons(), []);

    // As npm runs them, since today's npm does not start on the oldest of these.
    const { scripts } = JSON.parse(readFileSync('package.json', 'utf8'));
    const env = { PATH: `${binOf(version)}:${process.env.PATH}` };
    for (const name of ['prepare', 'prestart', 'pretest', 'build'])
      assertTurnedAway(await execa('sh', ['-c', scripts[name]], { env, reject: false }), version);
  });
}

test('Node 18 still reloads a jsite that has a later one, and says what it lacks for the rest', async () => {
  await jsiteOk(['127.0.0.1']);
  assert.equal((await runOn('18', [command])).exitCode, 0);
  assert.equal((await runOn('18', [command, '--site'], ann)).exitCode, 0);
  assertTurnedAway(await runOn('18', [command, '--status']), '18');
  assert.equal((await runOn('18', [command, '-q'])).exitCode, 0);
});

test('the text commands need no more than Node 18', async () => {
  writeFiles(home, { 'greet.js': `console.log(getText('.hi.app.org Hello'));` });
  assert.equal((await runOn('18', [built('jsite-text.js'), 'list'])).exitCode, 0);
  assert.equal((await runOn('18', [built('jsite-run.cjs'), `${home}/greet.js`])).stdout, 'Hello');
});

async function assertAllRunsAsItShould() {
  assert.equal((await request('http://a.test/cgi/id')).text, 'ann\nann crew\n');
  for (const path of ['who.php', 'app/']) assert.equal((await request(`http://a.test/${path}`)).text, 'ann');
  const session = await connect('ws://a.test/wsx/who');
  assert.equal(await session.next(), 'ann');

  const { pid } = (await siteStatus('a.test')).wsx;
  for (const thread of readdirSync(`/proc/${pid}/task`))
    assert.match(
      readFileSync(`/proc/${pid}/task/${thread}/status`, 'utf8'),
      new RegExp(`^Uid:(\t${ann.uid}){4}$`, 'm'),
    );
  session.socket.close();

  const password = performance.now();
  writeFiles(home, { passwords: `ann:{PLAIN}${password}` });
  await until(async () => (await request('http://a.test/staff/', { auth: `ann:${password}` })).status === 200);

  assert.equal((await request((await status()).dashboard)).status, 200);
  await until(async () => (await status()).text.state === 'running');
  await assertRootless((await status()).text.pid, 65_533);
}

test("on Debian 13's Node everything runs as its own user, in the foreground", async () => {
  assert.match((await runOn('debian', ['-e', 'process.setgid(1)'])).stderr, /CVE-2024-22017/);
  const running = runOn('debian', [command, '127.0.0.1', '--dashboard', '--foreground']);
  await until(async () => (await status()).state === 'running');
  await assertAllRunsAsItShould();
  running.kill();
  assert.equal((await running).exitCode, 0);
});

test("and after an upgrade to it, in spite of the administrator's UV_USE_IO_URING", async () => {
  const env = { UV_USE_IO_URING: '1' };
  await jsiteOk(['127.0.0.1', '--dashboard'], { env });
  const { exitCode, stderr } = await runOn('debian', [command, '--upgrade'], { env });
  assert.equal(exitCode, 0, stderr);
  await assertAllRunsAsItShould();
});

test('without native calls it says why it cannot start, unless it has no root to give up', async () => {
  const env = { JSITE_NATIVE: '0' };
  for (const word of ['127.0.0.1', '-t', '--foreground']) {
    const { exitCode, stderr } = await runOn('debian', [command, word], { env });
    assert.match(stderr, /refuses to change its user.*JSITE_NATIVE/);
    assert.deepEqual([exitCode, daemons()], [1, []]);
  }
  const { exitCode, stderr } = await runOn('debian', [command, '-t', '127.0.0.1:8080'], {
    ...ann,
    env: { ...env, HOME: home },
  });
  assert.equal(exitCode, 0, stderr);
});

test("a process whose ring would keep root's rights ends before it serves", async () => {
  mkdirSync('/tmp/texts');
  const server = runOn('20.12.0', [built('text-server.js')], { env: { UV_USE_IO_URING: '1' } });
  server.stdin.write(`${JSON.stringify({ stateDir: '/tmp/texts', socketPath: '/tmp/texts/socket' })}\n`);
  const { stdout, stderr } = await server;
  assert.match(stderr, /io_uring would keep root's rights/);
  assert.equal(stdout, '');
});
