import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import {
  existsSync,
  lchownSync,
  lstatSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { dirname } from 'node:path';
import { before, test } from 'node:test';
import { open, request } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { daemons, jsite, jsiteOk, siteStatus, status, withoutNode } from '../support/jsite.ts';
import { gone, logged, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';
import { addApp, get, kinds, quitLeavesNothing, restart } from './service-kinds.ts';

const sleepers = ['socket', ...kinds].map((kind) => {
  addApp(`sleepy-${kind}`, `listen = "${kind}"\nidle = 0.05`);
  return `sleepy-${kind}`;
});
addApp('clock', 'listen = "fd"\nidle = 0.05');
addApp('six', 'listen = "port"', ['${PORT} ::1', '$PORT', '$PORTAL $SOCKET']);
addApp('named', '', ['$SOCKET']);
addApp('astray', '', ['3000 127.0.0.1']);
const taken = addApp('taken', 'listen = "port"', [], { hold: '' });
const background = (word) => `[service.job]\ncommand = ["./job", "${word}"]\n`;
const job = sh(
  `trap 'sleep 0.2; while [ -e hold ]; do sleep 0.05; done; echo stop $1 >> diary; exit' TERM; echo start $1 >> diary; sleep 1000 & wait`,
);
// So that a job that is held is not killed, however slow the machine.
writeFileSync('/etc/jsite.toml', '[sites."job.test".limits]\ngrace = 120\n');
const jobHome = addSite('job.test', { job, 'site.toml': background('one') });

const service = async (site) => (await siteStatus(`${site}.test`)).services[0];
async function listenOn(port, onConnection) {
  const server = createServer(onConnection).listen(port, '127.0.0.1');
  await once(server, 'listening');
  return server.unref();
}

before(() => jsiteOk(['127.0.0.1']));

for (const kind of kinds) {
  test(`${kind}: it gets the whole request and never the key, with no Node process of jsite's on the way`, async () => {
    await get(kind);
    const options = { method: 'POST', body: Buffer.alloc(3e6), headers: { 'x-forwarded-for': '9.9.9.9' } };
    const { url, length, headers } = await withoutNode(() => get(kind, 'deep/a%20b?c', options));
    assert.deepEqual(
      [url, length, headers.host, headers['x-forwarded-for'], headers['x-jsite-key']],
      ['/app/deep/a%20b?c', 3e6, `${kind}.test`, '127.0.0.1', undefined],
    );
  });

  test(`${kind}: one that stops listening is started again`, async () => {
    const { pid } = await get(kind, 'deafen');
    await until(async () => (await get(kind)).pid !== pid);
    assert.match((await service(kind)).reason, /stopped listening/);
  });
}

test("a dead service's port stays taken for as long as nginx may use it", async () => {
  const { pid, env } = await get('port');
  await withoutNode(async () => {
    process.kill(pid, 'SIGKILL');
    await until(() => /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8')));
    await assert.rejects(listenOn(env.PORT), { code: 'EADDRINUSE' });
  });
  const stranger = await until(() => listenOn(env.PORT, () => assert.fail('a request went to the old port')));
  assert.notEqual((await get('port')).pid, pid);
  stranger.close();
});

test('another user on its port gets no request, and is named', async () => {
  const port = await until(() => readFileSync(`${taken}/port`, 'utf8'));
  let heard = '';
  const stranger = await listenOn(port, (socket) => socket.on('error', () => {}).on('data', (text) => (heard += text)));
  await logged('taken.test', new RegExp(`user 0 listens on 127.0.0.1:${port}`));
  stranger.close();
  assert.equal(heard, '');
});

test('$PORT and $SOCKET are filled in, and other words stay', async () => {
  const { argv, env } = await get('six');
  assert.deepEqual(argv, [`${env.PORT} ::1`, env.PORT, '$PORTAL $SOCKET']);
  await withoutNode(() => get('six'));
  const named = await get('named');
  assert.deepEqual(named.argv, [named.env.SOCKET]);
});

test("a link in the place of a dead run's folder is not followed", async () => {
  const [home, folder] = ['/home/named.test', dirname(dirname((await get('named')).env.SOCKET))];
  const { uid, gid } = statSync(home);
  const { pid } = await service('named');
  writeFiles(home, { 'site.ini': '', 'own/site.ini': '' });
  rmSync(folder, { recursive: true });
  symlinkSync(home, folder);
  lchownSync(folder, uid, gid);
  process.kill(pid, 'SIGKILL');
  await until(async () => (await service('named')).pid !== pid);
  rmSync(folder);
  assert.ok(existsSync(`${home}/site.ini`) && existsSync(`${home}/own/site.ini`));
});

test('one that listens somewhere else is told where, and what to add', async () => {
  const advice = /listens on 127\.0\.0\.1:3000.*Add listen = "port" under \[service\.app\]/;
  await logged('astray.test', advice);
  assert.match((await service('astray')).reason, advice);
});

test('a background worker runs with no path, and never twice at once', async () => {
  const diary = () => readFileSync(`${jobHome}/diary`, 'utf8');
  await until(async () => (await service('job')).state === 'running');
  assert.equal((await request('http://job.test/')).text, 'job.test');
  writeFiles(jobHome, { 'site.toml': background('two') });
  await jsiteOk();
  await until(() => diary().includes('two'));
  await restart('job');
  assert.equal(diary(), 'start one\nstop one\nstart two\nstop two\nstart two\n');
});

test('nor when its site is removed, and is back before the old one has ended', async () => {
  const diary = () => readFileSync(`${jobHome}/diary`, 'utf8');
  writeFiles(jobHome, { hold: '', diary: '' });
  renameSync(`${jobHome}/site`, `${jobHome}/away`);
  await jsiteOk();
  renameSync(`${jobHome}/away`, `${jobHome}/site`);
  await jsiteOk();
  await until(() => diary() !== '' || daemons().some(({ command }) => command.endsWith('flock 0')));
  rmSync(`${jobHome}/hold`);
  await until(() => diary().includes('start'));
  assert.equal(diary(), 'stop two\nstart two\n');
});

test('one that uses $PORT and gets none is told what to add', async () => {
  writeFiles(jobHome, { 'site.toml': background('$PORT') });
  assert.match((await jsiteOk(['-t'])).stderr, /service job uses \$PORT.*listen = "port"/);
  writeFiles(jobHome, { 'site.toml': background('two') });
});

test('with idle it starts on a request, stays for an open connection, sleeps, and loses no request', async () => {
  const sleeps = (site) => until(async () => (await service(site)).state === 'asleep');
  for (const site of sleepers) assert.equal((await service(site)).pid, null);
  const streams = await Promise.all(sleepers.map((site) => open(`http://${site}.test/app/stream`)));
  const first = await Promise.all(sleepers.map((site) => get(site)));
  // One with no open connection shows how long falling asleep takes.
  await gone((await get('clock')).pid);
  await Promise.all(
    sleepers.map(async (site, index) => {
      const { state, pid: worker } = await service(site);
      assert.equal(state, 'running');
      streams[index].destroy();
      await sleeps(site);
      const woken = await Promise.all(Array.from({ length: 20 }, () => get(site, '', { method: 'POST', body: 'x' })));
      assert.ok(woken.every(({ pid }) => pid !== first[index].pid));
      await Promise.all([gone(first[index].pid), gone(worker)]);
    }),
  );
});

test('the next supervisor starts each anew, and a background worker only when the old one has ended', async () => {
  const old = await Promise.all(kinds.map((kind) => get(kind)));
  writeFiles(jobHome, { hold: '', diary: '' });
  process.kill((await status()).pid, 'SIGKILL');
  const isWaiting = ({ command }) => command === '/usr/bin/flock 0';
  const waiting = await until(() => daemons().find(isWaiting), 'a run that waits for its turn');
  assert.equal(lstatSync(`/proc/${waiting.pid}/fd/0`).mode & 0o200, 0, 'the owner cannot write to the lock');
  rmSync(`${jobHome}/hold`);
  await until(() => readFileSync(`${jobHome}/diary`, 'utf8') === 'stop two\nstart two\n');
  await Promise.all(old.map(({ pid }) => gone(pid)));
  await Promise.all(kinds.map((kind) => get(kind)));
});

test('mistakes in these settings are named', async () => {
  addApp('bad1', 'listen = 3000');
  addApp('bad2', 'health = "/a b"');
  addSite('bad3.test', { 'site.toml': `${background('x')}idle = 5\n` });
  const { stderr } = await jsite(['-t']);
  for (const message of [
    /service\.app\.listen: write one of "socket", "port", "fd"/,
    /service\.app\.health: write the path/,
    /site\.toml:3: service\.job\.idle: a service with no path/,
  ])
    assert.match(stderr, message);
});

test('a quit leaves nothing', quitLeavesNothing);
