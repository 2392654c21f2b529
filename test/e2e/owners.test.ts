import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import {
  appendFileSync,
  chownSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { text } from 'node:stream/consumers';
import { after, before, test } from 'node:test';
import { runAs } from '../support/as-user.ts';
import { request } from '../support/clients.ts';
import { addHome, addSite, addUser, link, writeFiles } from '../support/homes.ts';
import { command, jsite, jsiteOk, siteStatus, status } from '../support/jsite.ts';
import { connectAs, send } from '../support/owners-socket.ts';
import { underLoad } from '../support/under-load.ts';
import { until } from '../support/until.ts';

const app = `#!/usr/bin/env jsite-run
if (require('fs').existsSync('broken')) process.exit(7);
require('http').createServer((_, response) => response.end(String(process.pid))).listen(process.env.SOCKET);
`;
const service = '[service.app]\ncommand = ["./app"]\npath = "/app/"\n';
const home = addSite('ann.test', { app, 'site.toml': service, 'whom/index.html': 'Ann' }, 'ann');
addSite('second.test', {}, 'ann');
addSite('neighbour.test', { 'site.cfg': 'neighbourly nonsense;' }, 'bob');
addSite(
  'neighbour-busy.test',
  { 'site.cfg': 'if (-f /etc/none) { return 404; } return 200 old;', 'whom/index.html': 'whom' },
  'bob',
);
addHome('neighbour-no-site', 'bob', { 'site.cfg': '' });
chownSync(addSite('neighbour-of-nginx.test', {}, 'bob'), addUser('bob').uid, 33);
mkdirSync('/home/neighbour-root.test/site', { recursive: true });

const [ann, bob, member, stranger] = ['ann', 'bob', 'member', 'stranger'].map(addUser);
// More groups than the first look at them has room for.
const groupsOfMember = [...Array.from({ length: 100 }, (_, index) => 100 + index), ann.gid];

const as = (user, words, options = {}) =>
  runAs(user, [process.execPath, command, ...words], {
    env: { HOME: '/tmp', XDG_STATE_HOME: `/tmp/state-${user.uid}` },
    ...options,
  });

const namesIn = ({ stdout }) => JSON.parse(stdout).sites.map(({ name }) => name);
const assertDiscreet = ({ stdout, stderr }) => assert.doesNotMatch(stdout + stderr, /neighbour|token|127\.0\.0\.1/);

before(() => jsiteOk(['127.0.0.1']));
after(() => jsiteOk(['-q']));

test('the owner, a member of the group and root see a site, and nobody else does', async () => {
  const json = ['--status', '--json'];
  const own = await as(ann, ['--site', ...json]);
  assert.deepEqual(namesIn(own), ['ann.test', 'second.test', '=ann.test']);
  assert.deepEqual(Object.keys(JSON.parse(own.stdout)), ['state', 'sites']);
  assertDiscreet(own);
  assert.deepEqual(namesIn(await as(member, ['--site', '.', ...json], { groups: groupsOfMember, cwd: home })), [
    'ann.test',
    '=ann.test',
  ]);
  assert.deepEqual(namesIn(await jsiteOk(['--site', 'Neighbour.test', ...json])), ['neighbour.test']);
  assert.match((await as(bob, ['--site', '--status'])).stdout, /^! neighbour\.test: .*site\.cfg:1.*\nneighbour/s);

  const ask = (user, request) => send(user, `${JSON.stringify(request)}\n`);
  for (const type of ['status', 'logs', 'restart']) {
    const [real, unreal] = await Promise.all(['ann.test', 'nil.test'].map((site) => ask(bob, { type, site })));
    assert.equal(real.error.replace('ann.test', 'nil.test'), unreal.error);
    // A stranger, nginx's user, a member of nginx's group, and the user that root's homes run as.
    for (const user of [stranger, { uid: 33, gid: 33 }, { ...stranger, gid: 33 }, { uid: 65_534, gid: 65_534 }])
      assert.match((await ask(user, { type })).error, /^You have no site here/);
  }
});

test('what is no small, known request is refused, and idle connections use up only their own share', async () => {
  const requests = ['{"type":"quit"}', '{"type":"status","options":{}}', '{"type":"status","site":7}', '[', '\xff'];
  for (const line of [...requests.map((each) => `${each}\n`), ' '.repeat(2000)])
    assert.match((await send(ann, line)).error, /does not know this request/);

  const users = [bob, ...Array.from({ length: 5 }, (_, index) => ({ uid: 100_000 + index, gid: 100_000 }))];
  const idle = users.flatMap((user) => Array.from({ length: 8 }, () => connectAs(user)));
  for (const user of [bob, stranger]) assert.match(await text(connectAs(user)), /Too many/);
  assert.equal((await as(ann, ['--site', '--status'])).exitCode, 0);
  for (const socket of idle) socket.destroy();
  await until(async () => (await send(bob, '{"type":"status"}\n')).answer);
});

test('--logs follows both logs as text, through a rotation', async (t) => {
  appendFileSync(`${home}/site.error.log`, 'earlier\n');
  const following = as(ann, ['--site', 'ann.test', '--logs']);
  t.after(() => following.kill());
  let seen = '';
  following.stdout.on('data', (more) => (seen += more));
  await until(() => seen.includes('ann.test error: earlier\n'));
  await request('http://ann.test/first');
  await until(() => /^ann\.test access: .*GET \/first/m.test(seen));
  renameSync(`${home}/site.error.log`, `${home}/site.error.log.1`);
  writeFiles(home, { 'site.error.log': 'new \x1b[2J file\n' });
  await until(() => seen.includes('ann.test error: new \\x1b[2J file\n'));
  assert.equal(seen.match(/earlier/g).length, 1);
});

test("--logs follows an owner's link with the owner's rights, even for root", async (t) => {
  writeFileSync('/tmp/private', 'secret\n', { mode: 0o600 });
  writeFiles('/home/second.test', { 'site.access.log': link('/tmp/private'), 'site.error.log': 'open\n' });
  t.after(() => rmSync('/home/second.test/site.access.log'));
  const following = jsite(['--site', 'second.test', '--logs']);
  await once(following.stdout, 'data');
  following.kill();
  const { stdout, stderr } = await following;
  assert.equal(stdout, 'second.test error: open');
  assert.match(stderr, /site\.access\.log cannot be read/);
});

test('--restart replaces a service with no failed request, and tells of one that does not start', async () => {
  const pid = async () => {
    const response = await request('http://ann.test/app/');
    assert.equal(response.status, 200);
    return response.text;
  };
  const first = await pid();
  await underLoad(pid, async () => {
    assert.equal((await as(ann, ['--site', '--restart', 'app'])).stdout, 'ann.test: app was restarted.');
  });
  const second = await pid();
  assert.notEqual(second, first);

  writeFiles(home, { broken: '' });
  const failed = await as(ann, ['--site', 'ann.test', '--restart']);
  assert.equal(failed.exitCode, 1);
  assert.match(failed.stderr, /the new app failed: .*7/);
  assert.equal(await pid(), second);
  rmSync(`${home}/broken`);
  assert.match((await as(ann, ['--site', '--restart', 'ap'])).stderr, /no service "ap"\. Choose from: app\./);
});

const pageOf = async (name) => (await request(`http://${name}/`)).text;

test("-t and applying take up an owner's own changes, and nobody else's", async () => {
  writeFiles('/home/second.test', { 'site.cfg': 'return 200 new;' });
  writeFiles('/home/neighbour-busy.test', { 'site.cfg': 'return 200 pending;', 'site.toml': 'half = ' });
  renameSync('/home/neighbour-busy.test/site', '/home/neighbour-busy.test/site.old');
  writeFiles('/home/neighbour.test', { 'site.cfg': 'return 200 mended;' });
  addSite('neighbour-new.test', {}, 'bob');
  writeFileSync('/etc/jsite.toml', '[half');
  const neighbours = async () =>
    (await status()).sites.flatMap(({ name, state, problems, warnings }) =>
      name.includes('neighbour') ? [[name, state, problems, warnings]] : [],
    );
  const neighboursLog = () => readFileSync('/home/neighbour.test/site.error.log', 'utf8');
  const [earlier, logged] = [await neighbours(), neighboursLog()];

  const tested = await as(ann, ['--site', '-t']);
  assert.deepEqual([tested.stdout, tested.stderr], ['The configuration is good. Sites: 3.', '']);
  assert.equal(await pageOf('second.test'), 'second.test');
  const applied = await as(ann, ['--site']);
  assert.equal(applied.exitCode, 0, applied.stderr);
  assert.match(applied.stdout, /^second\.test +http:.*\nsecond\.test: changed \(site\.cfg\)$/m);
  assertDiscreet(applied);
  assert.equal(await pageOf('second.test'), 'new');
  assert.equal(await pageOf('neighbour-busy.test'), 'old');
  assert.equal((await request('http://neighbour.test/')).status, 503);
  assert.deepEqual([await neighbours(), neighboursLog()], [earlier, logged]);
  assert.deepEqual(readdirSync('/home/neighbour-new.test'), ['site']);
  rmSync('/etc/jsite.toml');
});

test("a mistake is told and changes nothing, and a name keeps the owner's other sites out of it", async () => {
  writeFiles('/home/second.test', { 'site.cfg': 'nonsense;' });
  const results = await Promise.all([['-t'], []].map((words) => as(ann, ['--site', 'second.test', ...words])));
  for (const { exitCode, stderr } of results) {
    assert.equal(exitCode, 1);
    assert.match(stderr, /second\.test\/site\.cfg:1/);
  }
  writeFiles('/home/second.test', { 'site.cfg': 'return 200 newer;' });
  const other = await as(member, ['--site', 'ann.test'], { groups: groupsOfMember });
  assert.match(other.stdout, /\nNo site has changed\.$/);
  assert.equal(await pageOf('second.test'), 'new');
  assert.equal((await siteStatus('second.test')).state, 'stale');
});

test('an owner adds a first site and removes it, while one who has none causes no reload', async () => {
  const carl = addUser('carl');
  const { generation } = await status();
  assert.match((await as(carl, ['--site', 'ann.test'])).stderr, /You have no site "ann\.test"/);
  assert.match((await as(carl, ['--site', 'status'])).stderr, /Did you mean "jsite --site --status"/);
  assert.equal((await status()).generation, generation);
  addSite('carl.test', {}, 'carl');
  assert.match((await as(carl, ['--site'])).stdout, /^carl\.test +\S+\ncarl\.test: added$/);
  assert.equal(await pageOf('carl.test'), 'carl.test');
  rmSync('/home/carl.test/site', { recursive: true });
  assert.equal((await as(carl, ['--site'])).stdout, 'carl.test: removed');
});

test("the administrator's reload takes up all that waited, and prints the changes and then the problems", async () => {
  const all = execFileSync('sh', ['-c', '"$0" "$1" 2>&1', process.execPath, command], { encoding: 'utf8' }).trim();
  assert.match(all, /neighbour-new\.test: added\n.*neighbour-busy\.test: removed\n.*site\.toml:1[^\n]*$/s);
  assert.equal(await pageOf('second.test'), 'newer');
});

test('the plain command points an owner to --site', async () => {
  const results = await Promise.all([[], ['-t'], ['--status']].map((words) => as(ann, words)));
  for (const { exitCode, stderr } of results) {
    assert.notEqual(exitCode, 0);
    assert.match(stderr, /run "jsite --site"/);
  }
});

test('wrong usage, and words that are commands elsewhere, get the right spelling', async () => {
  const hints = {
    '--logs': /goes with --site/,
    '--site -u ann': /--user does not go with --site/,
    '--site a b': /"b" is a word too many/,
    status: /"jsite --status"/,
    stop: /"jsite -q"/,
    reload: /Plain "jsite"/,
    help: /"jsite -h"/,
    '.': /is a folder/,
  };
  for (const [words, hint] of Object.entries(hints)) {
    const { exitCode, stderr } = await jsite(words.split(' '));
    assert.equal(exitCode, 2);
    assert.match(stderr, hint);
  }
});

test('with no jsite, or one without native calls, --site says why it cannot work', async () => {
  await jsiteOk(['-q']);
  const stopped = await as(ann, ['--site', '--status', '--json']);
  assert.deepEqual([stopped.exitCode, JSON.parse(stopped.stdout).state], [3, 'stopped']);
  await jsiteOk(['127.0.0.1'], { env: { JSITE_NATIVE: '0' } });
  const { exitCode, stderr } = await as(ann, ['--site', '--status']);
  assert.equal(exitCode, 1);
  assert.match(stderr, /without native calls.*cannot tell who you are/);
});
