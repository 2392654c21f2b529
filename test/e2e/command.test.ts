import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { afterEach, test } from 'node:test';
import { execa } from 'execa';
import { request } from '../support/clients.ts';
import { addHome, addSite, addUser } from '../support/homes.ts';
import { command, daemons, jsite, jsiteOk, masters, mountAt, status } from '../support/jsite.ts';
import { until } from '../support/until.ts';

addSite('a.test');
afterEach(() => jsiteOk(['-q']));

async function assertRefused(words, exitCode, message) {
  const result = await jsite(words);
  assert.equal(result.exitCode, exitCode, `${words}: ${result.stderr}`);
  assert.match(result.stderr, message);
  assert.doesNotMatch(result.stderr, /\n\s+at /);
  assert.deepEqual([daemons(), mountAt('/sss')], [[], undefined]);
}

test('-h and --version print and succeed', async () => {
  assert.match((await jsiteOk(['-h'])).stdout, /^Usage: jsite.*--foreground/s);
  assert.match((await jsiteOk(['--version'])).stdout, /^\d+\.\d+\.\d+$/);
});

test('wrong usage exits 2 and names what is wrong', async () => {
  await assertRefused(['--frob'], 2, /no option --frob/);
  await assertRefused(['-f'], 2, /-f needs a value/);
  await assertRefused(['-t', '-q'], 2, /cannot be combined/);
  await assertRefused(['300.1.1.1'], 2, /300\.1\.1\.1/);
  await assertRefused(['-f', '/sss/../tmp/x'], 2, /not inside \/sss/);
  mkdirSync('/tmp/root');
  symlinkSync('/etc', '/tmp/root/out');
  await assertRefused(['--run-root', '/tmp/root', '-f', '/tmp/root/out/x'], 2, /not inside/);
});

test('a failed start exits 1 and leaves nothing', async (t) => {
  await assertRefused(['-u', 'nobody-at-all'], 1, /nobody-at-all/);
  await assertRefused(['--nginx', '/no/nginx'], 1, /\/no\/nginx/);
  await assertRefused(['--home', '/no/homes'], 1, /\/no\/homes/);
  const squatter = createServer().listen(80, '127.0.0.1');
  t.after(() => squatter.close());
  await once(squatter, 'listening');
  await assertRefused(['127.0.0.1'], 1, /127\.0\.0\.1:80 is already in use/);
  assert.equal(existsSync('/sss'), false);
});

test('two at once start one instance', async () => {
  await Promise.all([jsiteOk(['127.0.0.1']), jsiteOk(['127.0.0.1'])]);
  assert.equal(masters().length, 1);
});

test('a failed reload leaves the old configuration serving, and a moved listener is moved', async (t) => {
  await jsiteOk(['*']);
  const squatter = createServer().listen(81, '127.0.0.1');
  t.after(() => squatter.close());
  const { exitCode, stderr } = await jsite(['*', '127.0.0.1:81']);
  assert.equal(exitCode, 1);
  assert.match(stderr, /127\.0\.0\.1:81 is already in use/);
  assert.match((await status()).problems[0], /already in use/);
  assert.equal((await request('http://a.test/', { address: '127.0.0.2' })).text, 'a.test');

  await jsiteOk(['127.0.0.1']);
  assert.equal((await request('http://a.test/')).text, 'a.test');
  await assert.rejects(request('http://a.test/', { address: '127.0.0.2' }), { code: 'ECONNREFUSED' });
});

test('run folders are independent instances, and the last one out unmounts', async () => {
  await jsiteOk(['127.0.0.1']);
  await jsiteOk(['127.0.0.1:8080', '-f', '/sss/second']);
  await jsiteOk(['-q']);
  assert.equal((await request('http://a.test:8080/')).text, 'a.test');
  await jsiteOk(['-q', '-f', '/sss/second']);
  assert.deepEqual([daemons(), mountAt('/sss')], [[], undefined]);
});

test("another service's /sss is used as it is, and its files stay", async () => {
  execSync('mkdir -p /sss && mount -t tmpfs -o mode=755 other /sss && mkdir /sss/theirs');
  writeFileSync('/sss/theirs/data', 'kept');
  assert.match((await jsite(['-f', '/sss/theirs'])).stderr, /not jsite's/);
  await jsiteOk(['127.0.0.1']);
  assert.equal((await status()).tmpfs.state, 'shared');
  await jsiteOk(['-q']);
  assert.deepEqual(readdirSync('/sss', { recursive: true }), ['theirs', 'theirs/data']);
  execSync('umount /sss');
  rmSync('/sss', { recursive: true });
});

test('where mounting is not permitted, a plain folder serves, with a warning', async () => {
  const { stderr } = await execa('setpriv', ['--bounding-set=-sys_admin', process.execPath, command, '127.0.0.1']);
  assert.match(stderr, /No tmpfs could be mounted on \/sss/);
  assert.deepEqual([(await status()).tmpfs.state, (await request('http://a.test/')).text], ['plain', 'a.test']);
});

test('a line in rc.local works, with no environment and a strict umask', async () => {
  await execa('/bin/sh', ['-c', `umask 077; ${process.execPath} ${command} 127.0.0.1 -a`], {
    env: {},
    extendEnv: false,
  });
  assert.equal(await (await fetch('http://lcl.a.test/')).text(), 'a.test');
});

test("-u and -g name the account of nginx's workers", async () => {
  const [{ uid }, { gid }] = [addUser('web'), addUser('webgroup')];
  await jsiteOk(['127.0.0.1', '-u', 'web', '-g', 'webgroup']);
  const worker = await until(() => daemons().find((each) => each.command.startsWith('nginx: worker')));
  assert.match(
    readFileSync(`/proc/${worker.pid}/status`, 'utf8'),
    new RegExp(`^Uid:\\t${uid}\\t.*\\nGid:\\t${gid}\\t`, 'm'),
  );
});

test('somebody who forgot to be root is told whose jsite runs', async () => {
  await jsiteOk(['127.0.0.1']);
  const { uid, gid } = addUser('a-test');
  for (const word of ['--status', '-q']) {
    const { stderr } = await jsite([word], { uid, gid, env: { HOME: '/home/a.test' } });
    assert.match(stderr, /The jsite in \/sss\/jsite is root's/);
  }
  assert.equal((await status()).state, 'running');
});

test('a home without site/, and limits for no site, get a warning', async (t) => {
  const home = addHome('www.a.test', 'a-test', { 'site.cfg': 'return 301 http://a.test;' });
  t.after(() => rmSync(home, { recursive: true }));
  writeFileSync('/tmp/limits.toml', '[sites."a.test".limits]\nbody = 1\n[sites."a.tset".limits]\nbody = 1\n');
  const { stderr } = await jsiteOk(['-t', '--config', '/tmp/limits.toml']);
  assert.match(stderr, /^.*www\.a\.test is no site, since it has no folder "site".*\n.*limits for "a\.tset"[^\n]*$/);
});

test('a quit in the middle of a reload leaves nothing behind', async () => {
  const slowNginx =
    '#!/bin/sh\n[ "$1" = -v ] && [ -e /tmp/hold ] && touch /tmp/held && sleep 1000\nexec /usr/sbin/nginx "$@"\n';
  writeFileSync('/tmp/nginx', slowNginx, { mode: 0o755 });
  await jsiteOk(['127.0.0.1', '--nginx', '/tmp/nginx']);
  writeFileSync('/tmp/hold', '');
  process.kill((await status()).pid, 'SIGHUP');
  await until(() => existsSync('/tmp/held'));
  await jsiteOk(['-q']);
  assert.deepEqual([daemons(), mountAt('/sss')], [[], undefined]);
});

for (const signal of ['SIGTERM', 'SIGINT', 'SIGQUIT']) {
  test(`--foreground logs JSON lines, reloads on SIGUSR1 with no debugger, and quits on ${signal}`, async () => {
    const running = jsite(['127.0.0.1', '--foreground']);
    await until(async () => (await status()).state === 'running');
    running.kill('SIGUSR1');
    await until(async () => (await status()).generation === 2);
    running.kill(signal);
    const { exitCode, stdout, stderr } = await running;
    assert.deepEqual([exitCode, stderr], [0, '']);
    assert.equal(
      stdout
        .split('\n')
        .map((line) => JSON.parse(line).msg)
        .at(-1),
      'Stopped',
    );
    assert.deepEqual([daemons(), mountAt('/sss')], [[], undefined]);
  });
}
