import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { test } from 'node:test';
import { execa } from 'execa';
import { certificateFiles } from '../support/certificates.ts';
import { connect, request } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { command, jsite, jsiteOk, siteStatus, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';

const files = programs({ hi: sh(plainText), chat: sh('exec cat') });
addSite('a.test', { ...files, ...certificateFiles('a.test'), 'site.toml': '[limits]\nidle = 0.5\n' });
addSite('broken.test', { 'site.toml': 'colour = 1' });

const metrics = async () => (await jsiteOk(['--metrics'])).stdout;

test('with nothing running, --metrics and --events exit 3, and flags that need another say so', async () => {
  for (const flag of ['--metrics', '--events']) assert.equal((await jsite([flag])).exitCode, 3);
  for (const words of [['--chaos'], ['--json'], ['--dashboard=x'], ['--dashboard', '70000']])
    assert.equal((await jsite(words)).exitCode, 2);
});

test('the status is a tree with problems first, coloured only on a terminal', async () => {
  await jsiteOk(['127.0.0.1']);
  const session = await connect('ws://a.test/wsx/chat');
  await until(async () => (await siteStatus('a.test')).wsx.sessions.length === 1);
  const { stdout } = await jsiteOk(['--status']);
  assert.match(stdout, /^! broken\.test: .*site\.toml:1/);
  assert.match(stdout, /^└─ a\.test +serving +as a-test.*\n +└─ wsx +awake +pid \d+, 1 session$/m);
  session.socket.close();

  const onTerminal = (env) =>
    execa('script', ['-qec', `${process.execPath} ${command} --status`, '/dev/null'], {
      env: { TERM: 'xterm', ...env },
    });
  const outputs = [stdout, (await onTerminal({ NO_COLOR: '' })).stdout, (await onTerminal({ NO_COLOR: '1' })).stdout];
  assert.deepEqual(
    outputs.map((text) => text.includes('\x1b[3')),
    [false, true, false],
  );
});

test("counters outlast a worker's sleep, and no label comes from a client", async () => {
  for (const path of ['hi', 'hi', 'chosen-by-client']) {
    await request(`http://chosen-by-client.a.test/cgi/${path}`);
    await until(async () => (await siteStatus('a.test')).cgi.pid === null);
  }
  process.kill((await status()).nginx.pid, 'SIGKILL');
  await jsiteOk();
  const text = await metrics();
  for (const line of [
    'jsite_cgi_requests_total{site="a.test",code="200"} 2',
    'jsite_cgi_requests_total{site="a.test",code="404"} 1',
    'jsite_cgi_duration_seconds_count{site="a.test"} 3',
    'jsite_cgi_queue_depth{site="a.test"} 0',
    'jsite_wsx_sessions_total{site="a.test"} 1',
    'jsite_restarts_total{child="nginx"} 1',
    'jsite_reloads_total{result="success"} 1',
    'jsite_site_problems{site="broken.test"} 1',
    'jsite_site_warnings{site="a.test"} 0',
  ]) {
    assert.ok(text.split('\n').includes(line), `${line} in ${text}`);
  }
  assert.match(text, /^jsite_tmpfs_used_bytes [1-9]/m);
  const [, expiry] = /^jsite_certificate_expiry_timestamp_seconds\{site="a\.test"\} (\d+)$/m.exec(text);
  assert.equal(Math.round((expiry - Date.now() / 1000) / 86_400), 90);
  assert.doesNotMatch(text, /chosen/);
});

test('a broken transfer and a request that dies with its worker count as 502', async () => {
  writeFiles('/home/a.test', programs({ breaks: sh(`${plainText}; kill -9 $$`), hangs: sh('exec sleep 1000') }));
  await assert.rejects(request('http://a.test/cgi/breaks'));
  const hanging = request('http://a.test/cgi/hangs');
  await until(
    async () =>
      (await metrics()).includes('{site="a.test",code="502"} 1') && (await siteStatus('a.test')).cgi.running === 1,
  );
  process.kill((await siteStatus('a.test')).cgi.pid, 'SIGKILL');
  assert.equal((await hanging).status, 502);
  await until(async () => (await metrics()).includes('{site="a.test",code="502"} 2'));
});

test("a removed site's series go with it", async () => {
  rmSync('/home/a.test', { recursive: true });
  await jsiteOk();
  await until(async () => !(await metrics()).includes('a.test'));
});

test('--events follows transitions with their causes until jsite has quit', async () => {
  const followers = [jsite(['--events']), jsite(['--events', '--json'])];
  await Promise.all(followers.map(({ stderr }) => new Promise((resolve) => stderr.once('data', resolve))));
  process.kill((await status()).nginx.pid, 'SIGKILL');
  await until(async () => await status().then(({ nginx }) => nginx.restarts === 2 && nginx.state === 'running'));
  await jsiteOk(['-q']);
  const [plain, json] = await Promise.all(followers);
  assert.deepEqual([plain.exitCode, json.exitCode], [0, 0]);
  assert.match(plain.stdout, /nginx {2}alive\.running → backingOff {2}on EXITED: it was killed by SIGKILL/);
  const transitions = json.stdout.split('\n').map((line) => JSON.parse(line));
  assert.deepEqual(
    transitions.filter(({ machine }) => machine === 'nginx').map(({ event, to }) => `${event}: ${to}`),
    [
      'EXITED: backingOff',
      'after backOff: alive.starting',
      'READY: alive.running',
      'STOP: alive.stopping.asking',
      'EXITED: stopped',
    ],
  );
});
