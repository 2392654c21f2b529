import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { connect, request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { daemons, jsite, jsiteOk, mountAt, siteStatus, status } from '../support/jsite.ts';
import { until } from '../support/until.ts';

const programs = {
  'site.bin/who': '#!/bin/sh\nprintf "Content-Type: text/plain\\n\\n"; id -un\n',
  'site.bin/echo': '#!/bin/sh\nwhile read -r line; do echo "$$ $line"; done\n',
  'site.bin/slow':
    '#!/bin/sh\ntouch ../started; until [ -e ../go ]; do sleep 0.05; done\nprintf "Content-Type: text/plain\\n\\nfinished"\n',
};
addSite('a.test', programs, 'alice');
addSite('b.test', programs, 'bob');

test('the command returns once both sites answer, with /sss on a tmpfs', async () => {
  const { stdout } = await jsiteOk(['127.0.0.1']);
  assert.equal((await request('http://a.test/')).text, 'a.test');
  assert.equal((await request('http://b.test/')).text, 'b.test');
  assert.match(stdout, /^a\.test +http:\/\//m);
  assert.match(mountAt('/sss'), /^\S+ \/sss tmpfs .*nosuid,nodev/);
  assert.equal(statSync('/sss').mode & 0o777, 0o711);
});

test('a site with no traffic has no process', async () => {
  const { state, tmpfs, nginx, sites } = JSON.parse((await jsiteOk(['--status', '--json'])).stdout);
  assert.deepEqual([state, tmpfs.state, nginx.state], ['running', 'mounted', 'running']);
  assert.equal((await status()).spawner, 'posix_spawn');
  await until(async () => (await status()).text.state === 'running');
  assert.ok(tmpfs.sizeBytes >= 64 * 2 ** 20);
  assert.deepEqual(
    sites.map(({ name, state, user, cgi, wsx }) => [name, state, user, cgi.state, cgi.pid, wsx.state, wsx.pid]),
    [
      ['a.test', 'serving', 'alice', 'asleep', null, 'asleep', null],
      ['b.test', 'serving', 'bob', 'asleep', null, 'asleep', null],
    ],
  );
});

test("a CGI program runs as its own site's user", async () => {
  assert.equal((await request('http://a.test/cgi/who/')).text, 'alice\n');
  assert.equal((await request('http://b.test/cgi/who/')).text, 'bob\n');
});

let session;
let sessionPid;

test('a WSX program echoes, and shows in the status', async () => {
  session = await connect('ws://a.test/wsx/echo/');
  const [pid, word] = (await session.ask('hello')).split(' ');
  assert.equal(word, 'hello');
  sessionPid = Number(pid);
  const shown = await until(async () => (await siteStatus('a.test')).wsx.sessions[0]);
  assert.deepEqual([shown.state, shown.program, shown.pid], ['open', 'echo', sessionPid]);
});

test('a second jsite brings a new site up, and the open WebSocket keeps its process', async () => {
  addSite('c.test', programs);
  await jsiteOk();
  assert.equal((await request('http://c.test/cgi/who')).text, 'c-test\n');
  assert.equal(await session.ask('again'), `${sessionPid} again`);
});

test('a bare reload keeps the addresses', async () => {
  await assert.rejects(request('http://a.test/', { address: '127.0.0.2' }), { code: 'ECONNREFUSED' });
});

test('so does SIGHUP', async () => {
  addSite('d.test');
  const { pid, generation } = await status();
  process.kill(pid, 'SIGHUP');
  await until(async () => (await status()).generation > generation);
  assert.equal((await request('http://d.test/')).text, 'd.test');
  assert.equal(await session.ask('still'), `${sessionPid} still`);
});

test('-t changes nothing', async () => {
  addSite('e.test');
  const look = async () => ({
    files: execSync('find /home /etc /sss /var/lib /var/log -printf "%p %i %s %T@\\n"', { encoding: 'utf8' })
      .split('\n')
      // Running processes go on writing these.
      .map((line) => line.replace(/(\.log|processes\.json|\/instances\/\w+) .*/, '$1')),
    mounts: readFileSync('/proc/mounts', 'utf8'),
    generation: (await status()).generation,
    nginx: (await status()).nginx.pid,
  });
  const before = await look();
  assert.match((await jsiteOk(['-t'])).stdout, /good/);
  assert.deepEqual(await look(), before);
  assert.notEqual((await request('http://e.test/')).text, 'e.test');
});

test('-q lets a request finish, closes WebSockets with 1001, and leaves no process or mount', async () => {
  const slow = request('http://b.test/cgi/slow');
  await until(() => existsSync('/home/b.test/started'));
  const quit = jsiteOk(['-q']);
  assert.equal(await session.closed, 1001);
  writeFileSync('/home/b.test/go', '');
  assert.equal((await slow).text, 'finished');
  await quit;
  assert.deepEqual(daemons(), []);
  assert.equal(mountAt('/sss'), undefined);
  assert.equal(existsSync('/sss'), false);
});

test('with nothing running, -q succeeds, --status exits 3 and -t starts nothing', async () => {
  await jsiteOk(['-q']);
  assert.equal((await jsite(['--status'])).exitCode, 3);
  await jsiteOk(['-t']);
  assert.deepEqual([daemons(), existsSync('/sss')], [[], false]);
});
