import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { execa } from 'execa';
import { request } from '../support/clients.ts';
import { costlyFiles } from '../support/costly-files.ts';
import { addSite, addUser, link, writeFiles } from '../support/homes.ts';
import { daemons, jsite, jsiteOk, siteStatus, status } from '../support/jsite.ts';
import { addNeighbour } from '../support/neighbour.ts';
import { until } from '../support/until.ts';

const neighbour = addNeighbour();
for (const [name, [files]] of Object.entries(costlyFiles)) addSite(`${name}.test`, files);
const keepTrials = '[ "$1" != -t ] || grep -h server_name "$4" >> /tmp/tried';
writeFileSync('/tmp/nginx', `#!/bin/sh\n${keepTrials}\nexec /usr/sbin/nginx "$@"\n`, { mode: 0o755 });
after(() => jsiteOk(['-q']));

const problemsOf = async (name) => (await siteStatus(name)).problems;

test('a cold start serves the neighbour, and blames each costly file on its own site', async () => {
  await jsiteOk(['127.0.0.1', '--nginx', '/tmp/nginx']);
  for (const [name, [, file]] of Object.entries(costlyFiles)) {
    const problems = await problemsOf(`${name}.test`);
    if (file) assert.match(problems.join('\n'), new RegExp(`^/home/${name}\\.test/${file}[:]`), name);
    else assert.deepEqual([name, problems, (await siteStatus(`${name}.test`)).state], [name, [], 'serving']);
  }
  await neighbour.check();
});

test('they are paid for once: a reload tries only what has changed, and loses no planner', async () => {
  const before = await status();
  rmSync('/tmp/tried');
  await neighbour.check();
  const now = await status();
  assert.deepEqual(
    now.sites.map(({ problems }) => problems),
    before.sites.map(({ problems }) => problems),
  );
  assert.equal(now.planner.restarts, before.planner.restarts);
  // One that passes requests on is tried each time, since what it names may have gone.
  const tried = new Set(readFileSync('/tmp/tried', 'utf8').match(/\w+(?=\.test\.localhost)/g));
  assert.deepEqual([...tried].sort(), ['loop', 'neighbour']);
});

test('an idle host has no planner', () =>
  until(async () => {
    const isAsleep = (await status()).planner.state === 'asleep';
    return isAsleep && !daemons().some(({ command }) => command.includes('planner'));
  }));

test('a site that grows costly keeps its last good file, and -t tells of it', async () => {
  for (const name of Object.keys(costlyFiles)) rmSync(`/home/${name}.test`, { recursive: true });
  const home = addSite('grown.test', { 'site.cfg': 'add_header X-Mine 1;' });
  await jsiteOk();
  writeFiles(home, costlyFiles.variables[0]);
  const { exitCode, stderr } = await jsite(['-t']);
  assert.equal(exitCode, 1);
  await jsiteOk();
  assert.ok(stderr.includes((await problemsOf('grown.test'))[0]));
  assert.equal((await request('http://grown.test/')).headers['x-mine'], '1');
});

test("a log that leads to a process's memory is that site's problem", async () => {
  const { uid, gid } = addUser('memory-test');
  const sleeper = execa('sleep', ['1000'], { uid, gid, reject: false });
  await until(() => existsSync(`/proc/${sleeper.pid}/mem`));
  addSite('memory.test', { 'site.error.log': link(`/proc/${sleeper.pid}/mem`) });
  await jsiteOk();
  assert.match((await problemsOf('memory.test')).join(), /site\.error\.log: .*this log is off/);
  sleeper.kill();
  await sleeper;
  await neighbour.check();
});
