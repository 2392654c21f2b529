import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { execa } from 'execa';
import { request } from '../support/clients.ts';
import { addSite, link, writeFiles } from '../support/homes.ts';
import { daemons, jsiteOk, siteStatus } from '../support/jsite.ts';
import { addNeighbour } from '../support/neighbour.ts';
import { logged, plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';

/** Returns the function that unmounts it. */
async function mountSilent(kind, path) {
  const server = execa('python3', ['test/support/silent-mount.py', kind, path]);
  await once(server.stdout, 'data');
  return () => server.stdin.end() && server;
}

const noisy = programs({ say: sh(`echo "$QUERY_STRING" >&2; ${plainText}`) });
const neighbour = addNeighbour();
addSite('hung.test', { 'site.cfg': 'add_header X-Mine 1;' });
addSite('linked.test', { 'site.cfg': 'add_header X-Mine 1;' });
addSite('sticky.test', { ...noisy, 'site.error.log': '' });
addSite('talker.test', noisy);
mkdirSync('/tmp/away');
const planners = () => daemons().filter(({ command }) => command.includes('planner'));
let unmountHome;

test('a cold start goes on without a home that never answers, and keeps nginx away from it', async () => {
  unmountHome = await mountSilent('mute', '/home/hung.test');
  const { stderr } = await jsiteOk(['127.0.0.1', '--watch']);
  assert.match(stderr, /^jsite: hung\.test: \/home\/hung\.test: its file system does not answer/m);
  assert.equal((await request('http://hung.test/')).status, 503);
  await neighbour.check();
});

test('it costs one planner that cannot be killed, however many reloads follow, and --watch goes on', async () => {
  await neighbour.check();
  await until(neighbour.change());
  await until(() => planners().length === 1);
});

test('it is served again by itself once it answers', async () => {
  await unmountHome();
  await until(async () => (await request('http://hung.test/')).headers['x-mine'] === '1');
  await until(() => planners().length === 0);
  await jsiteOk(['--watch', 'off']);
});

test('a file behind a link that never answers gives way to its last good text', async () => {
  const unmount = await mountSilent('deaf', '/tmp/away');
  writeFiles('/home/linked.test', { 'site.cfg': link('/tmp/away/site.cfg') });
  await neighbour.check();
  const { state, problems } = await siteStatus('linked.test');
  assert.equal(state, 'stale');
  assert.match(problems.join(), /^\/home\/linked\.test\/site\.cfg: its file system does not answer/);
  assert.equal((await request('http://linked.test/')).headers['x-mine'], '1');
  await unmount();
});

test('a worker whose program hangs as it is loaded is replaced', async () => {
  const unmount = await mountSilent('deaf', '/tmp/away');
  writeFiles('/home/talker.test', programs({ stuck: '#!/tmp/away/sh\n' }));
  assert.equal((await request('http://talker.test/cgi/stuck')).status, 502);
  await logged('talker.test', /The cgi worker failed: it stopped answering/);
  assert.equal((await request('http://talker.test/cgi/say')).status, 200);
  await unmount();
});

test('a log that takes no line holds up neither its own programs, nor other logs, nor a reload', async () => {
  const unmount = await mountSilent('sticky', '/home/sticky.test/site.error.log');
  await jsiteOk();
  assert.deepEqual((await siteStatus('sticky.test')).problems, []);
  for (const word of ['one', 'two']) {
    for (const site of ['sticky.test', 'talker.test'])
      assert.equal((await request(`http://${site}/cgi/say?${word}`)).status, 200);
    await until(() => readFileSync('/home/talker.test/site.error.log', 'utf8').includes(word));
  }
  await neighbour.check();
  await unmount();
  await jsiteOk(['-q']);
});
