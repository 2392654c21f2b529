import assert from 'node:assert/strict';
import { mkdirSync } from 'node:fs';
import { test } from 'node:test';
import { execa } from 'execa';
import { readProcess } from '../../src/os/processes.ts';
import { findOwnCgroup } from '../../src/supervisor/cgroups/find-own-cgroup.ts';
import { addSite } from '../support/homes.ts';
import { command, status } from '../support/jsite.ts';
import { programs } from '../support/programs.ts';
import { until } from '../support/until.ts';
import { cgroupOf, jobs, machine, startJobs } from './guest/cgroups.ts';

function make(name) {
  const folder = machine.child(name);
  mkdirSync(folder.path, { recursive: true });
  return folder;
}

async function foundFrom(folder) {
  const before = machine.child(cgroupOf(process.pid));
  folder.take(process.pid);
  const found = await findOwnCgroup().finally(() => before.take(process.pid));
  return found.cgroup?.path ?? found.whyNone;
}

test("the machine's root, a session's scope and a cgroup that others are in are not jsite's", async () => {
  assert.match(await foundFrom(machine), /root cgroup/);
  assert.match(await foundFrom(make('jsite-supervisor')), /root cgroup/);

  const session = execa('systemd-run', ['--scope', '--unit=session-7', 'sleep', '999'], { reject: false });
  await until(() => cgroupOf(session.pid).endsWith('session-7.scope'));
  const scope = cgroupOf(session.pid);
  assert.match(await foundFrom(machine.child(scope)), /session-7\.scope, which lacks Delegate=yes/);
  assert.match(await foundFrom(make(`${scope}/below`)), /session-7\.scope, which lacks Delegate=yes/);
  session.kill();

  const shared = make('shared');
  assert.equal(await foundFrom(shared), shared.path);
  shared.take(process.ppid);
  assert.match(await foundFrom(shared), /shares the cgroup \/shared with other processes/);
  machine.child(cgroupOf(process.pid)).take(process.ppid);
});

test('in a cgroup made by hand, a quit ends what no worker knows of, and leaves the cgroup as it was', async () => {
  addSite('a.test', programs({ escape: jobs('sleep 999') }));
  const given = make('by-hand');
  const [file, ...words] = given.commandFor([process.execPath, command, '127.0.0.1', '--foreground']);
  // Without native calls nothing adopts a job that leaves its program's session.
  const jsite = execa(file, words, { env: { JSITE_NATIVE: '0' } });
  await until(async () => (await status()).state === 'running');
  const [job] = await startJobs('http://a.test/cgi/escape');
  assert.equal(cgroupOf(job), '/by-hand/sites/a.test@20000');
  await until(() => readProcess(job).parent === 1);
  jsite.kill('SIGTERM');
  await jsite;
  await until(() => !readProcess(job));
  assert.deepEqual([given.childNames, given.read('cgroup.subtree_control'), given.isPopulated], [[], '', false]);
});
