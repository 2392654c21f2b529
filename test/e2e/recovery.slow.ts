import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import {
  closeSync,
  constants,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { askSupervisor } from '../../src/cli/control-client.ts';
import { descendantsOf, readProcess } from '../../src/os/processes.ts';
import { inodeAt, unixSockets } from '../../src/os/socket-table.ts';
import { connect, request } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { daemons, deleteRunFolder, jsite, jsiteOk, masters, mountAt, siteStatus, status } from '../support/jsite.ts';
import { until } from '../support/until.ts';

const programs = {
  'site.bin/hi': '#!/bin/sh\nprintf "Content-Type: text/plain\\n\\nhi"\n',
  'site.bin/daemon': '#!/bin/sh\nsetsid sleep 1000 </dev/null >/dev/null 2>&1 &\necho $!\ncat\n',
};
// With one worker, no sibling answers in a frozen one's place.
addSite('a.test', { ...programs, 'site.toml': '[limits]\ncgi_workers = 1\n' });
addSite('sleepy.test', { ...programs, 'site.toml': '[limits]\nidle = 1\n' });
await jsiteOk(['127.0.0.1']);

const hi = async (site = 'a.test') => (await request(`http://${site}/cgi/hi`)).text;
const named = (pattern) => daemons().filter(({ command }) => pattern.test(command));

test('reloads with real changes under load fail no request and run none twice', async () => {
  writeFiles('/home/a.test', { 'site.bin/count': '#!/bin/sh\necho "$(cat)" >> ../posts\necho "Status: 204"; echo\n' });
  const sent = [];
  let reloading = true;
  const client = async () => {
    while (reloading) {
      const body = String(sent.push(sent.length + 1));
      assert.equal((await request('http://a.test/cgi/count', { method: 'POST', body })).status, 204);
    }
  };
  const reloads = async () => {
    for (let round = 0; round < 20; round++) {
      writeFiles('/home/a.test', { 'site.cfg': `add_header X-Round ${round};` });
      await askSupervisor('/sss/jsite', { type: 'reload', options: {} });
      assert.equal((await request('http://a.test/')).headers['x-round'], String(round));
    }
  };
  await Promise.all([
    client(),
    client(),
    reloads().finally(() => {
      reloading = false;
    }),
  ]);
  const received = readFileSync('/home/a.test/posts', 'utf8').trim().split('\n').map(Number);
  assert.deepEqual(
    received.sort((a, b) => a - b),
    sent,
  );
});

test('a failed reload with another user for nginx leaves the sockets with the running one', async (t) => {
  const squatter = createServer().listen(81, '127.0.0.1');
  t.after(() => squatter.close());
  assert.equal((await jsite(['127.0.0.1', '127.0.0.1:81', '-u', 'nobody', '-g', 'nogroup'])).exitCode, 1);
  assert.equal(await hi(), 'hi');
});

test('a killed nginx comes back, with one master and no stray worker', async () => {
  const old = named(/^nginx:/);
  process.kill((await status()).nginx.pid, 'SIGKILL');
  const { nginx } = await until(async () => {
    const now = await status();
    return now.nginx.restarts === 1 && now.nginx.state === 'running' && now;
  });
  assert.match(nginx.reason, /SIGKILL/);
  assert.equal(await hi(), 'hi');
  assert.deepEqual(
    old.filter(({ pid }) => readProcess(pid)),
    [],
  );
  assert.equal(masters().length, 1);
});

test('a connection made while the CGI worker is frozen is served by its replacement', async () => {
  await hi();
  const { pid } = (await siteStatus('a.test')).cgi;
  const isHeld = ({ inode }) => readdirSync(`/proc/${pid}/fd`).some((fd) => inodeAt(pid, fd) === inode);
  await until(() => !unixSockets().some((row) => row.state === 'connected' && isHeld(row)), 'nginx to keep none');
  process.kill(pid, 'SIGSTOP');
  await until(() => readProcess(pid).state === 'T');
  assert.equal(await hi(), 'hi');
  await until(() => /stopped answering/.test(readFileSync('/home/a.test/site.error.log', 'utf8')));
});

test("a killed WSX worker's programs end, even those in a session of their own", async () => {
  const session = await connect('ws://a.test/wsx/daemon');
  const escaped = Number(await session.next());
  process.kill((await siteStatus('a.test')).wsx.pid, 'SIGKILL');
  await session.closed;
  await until(() => !readProcess(escaped));
});

test('an idle worker sleeps, and the next request wakes another', async () => {
  assert.equal(await hi('sleepy.test'), 'hi');
  await until(async () => (await siteStatus('sleepy.test')).cgi.pid === null);
  assert.equal(await hi('sleepy.test'), 'hi');
  assert.equal((await siteStatus('sleepy.test')).cgi.restarts, 0);
});

test('a removed site closes its sessions with 1001', async () => {
  const session = await connect('ws://sleepy.test/wsx/daemon');
  const escaped = Number(await session.next());
  rmSync('/home/sleepy.test', { recursive: true });
  await jsiteOk();
  assert.equal(await session.closed, 1001);
  await until(() => !readProcess(escaped));
});

/** The keeper first, which would replace the supervisor. */
async function killKeeperAndSupervisor() {
  const { pid, keeper } = await status();
  for (const each of [keeper.pid, pid]) process.kill(each, 'SIGKILL');
  await until(() => !readProcess(pid) && !readProcess(keeper.pid));
}

test('after keeper and supervisor are killed, static pages stay up and a bare jsite takes over at the same address', async () => {
  const session = await connect('ws://a.test/wsx/daemon');
  await session.next();
  await killKeeperAndSupervisor();
  assert.equal((await request('http://a.test/')).text, 'a.test');
  await jsiteOk();
  assert.equal(await session.ask('alive'), 'alive');
  assert.equal(await hi(), 'hi');
  assert.equal(masters().length, 1);
  await assert.rejects(request('http://a.test/', { address: '127.0.0.2' }), { code: 'ECONNREFUSED' });
});

test('a deleted run folder is made again, and open sessions live through it', async () => {
  const session = await connect('ws://a.test/wsx/daemon');
  await session.next();
  const { generation } = await status();
  await deleteRunFolder();
  await jsiteOk();
  assert.ok((await status()).generation > generation);
  assert.equal(await hi(), 'hi');
  assert.equal(await session.ask('alive'), 'alive');
});

test('a run folder that is deleted in the middle of a reload is made again', async () => {
  const { pid, generation } = await status();
  // nginx has read the configuration by the time it runs into this FIFO, and waits there.
  execSync('mkfifo /tmp/pause');
  writeFileSync('/home/a.test/paused.cfg', 'access_log /tmp/pause;');
  renameSync('/home/a.test/paused.cfg', '/home/a.test/site.cfg');
  process.kill(pid, 'SIGHUP');
  const master = (await status()).nginx.pid;
  const waitsAtFifo = (each) => /wait_for_partner|fifo_open/.test(readFileSync(`/proc/${each}/wchan`, 'utf8'));
  await until(() => descendantsOf(pid).some((each) => each.pid !== master && waitsAtFifo(each.pid)));
  closeSync(openSync('/tmp/pause', constants.O_RDONLY | constants.O_NONBLOCK));
  await until(() => waitsAtFifo(master));
  rmSync('/home/a.test/site.cfg');
  await deleteRunFolder();
  closeSync(openSync('/tmp/pause', constants.O_RDONLY | constants.O_NONBLOCK));
  await until(async () => (await status()).generation > generation, 'the repair', 40_000);
  assert.equal(await hi(), 'hi');
});

test('so is one that is deleted after a reload has begun, and before that has written anything', async () => {
  const { pid, generation } = await status();
  // nginx is asked for its version first, and this one waits for a word.
  writeFileSync(
    '/tmp/slow-nginx',
    '#!/bin/sh\n[ "$1" != -v ] || while [ -e /tmp/hold ]; do touch /tmp/held; sleep 0.05; done\nexec /usr/sbin/nginx "$@"\n',
    { mode: 0o755 },
  );
  await jsiteOk(['--nginx', '/tmp/slow-nginx']);
  writeFileSync('/tmp/hold', '');
  process.kill(pid, 'SIGHUP');
  await until(() => existsSync('/tmp/held'));
  await deleteRunFolder();
  rmSync('/tmp/hold');
  await until(async () => (await status()).generation > generation + 1, 'the repair', 40_000);
  assert.equal(await hi(), 'hi');
});

test('-q clears up after a killed keeper and supervisor', async () => {
  await killKeeperAndSupervisor();
  assert.match((await jsite(['--status'])).stderr, /its nginx still serves/);
  await jsiteOk(['-q']);
  await until(() => daemons().length === 0);
  assert.equal(mountAt('/sss'), undefined);
});

test('old generations of nginx are capped, oldest first', async () => {
  writeFileSync('/etc/jsite.toml', 'old_generations = 2\n');
  await jsiteOk(['127.0.0.1']);
  const sessions = [];
  for (let round = 0; round < 3; round++) {
    sessions.push(await connect('ws://a.test/wsx/daemon'));
    await sessions[round].next();
    await jsiteOk();
  }
  assert.equal(await sessions[0].closed, 1006);
  assert.equal(await sessions[2].ask('alive'), 'alive');
  await until(() => named(/shutting down/).length <= 2);
  await jsiteOk(['-q']);
});
