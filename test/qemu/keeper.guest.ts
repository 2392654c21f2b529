import assert from 'node:assert/strict';
import { test } from 'node:test';
import { connect, request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { daemons, jsiteOk, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';
import { cgroupOf, unitCgroup } from './guest/cgroups.ts';
import { startUnit, systemctl, unitProperty } from './guest/systemd.ts';

addSite(
  'a.test',
  programs({ where: sh(`${plainText}; cat /proc/self/cgroup`), own: sh('while read line; do echo $$; done') }),
);
await startUnit();
const { keeper } = await status();
const session = await connect('ws://a.test/wsx/own');
const program = await session.ask('');

async function assertSameService(oldSupervisor) {
  assert.match((await request('http://a.test/cgi/where')).text, /jsite\.service\/sites\/a\.test@/);
  const now = await until(async () => await status().then((each) => each.keeper.state === 'running' && each));
  assert.notEqual(now.pid, oldSupervisor);
  assert.deepEqual([now.cgroup, cgroupOf(now.nginx.pid)], [unitCgroup.path, '/system.slice/jsite.service/nginx']);
  assert.deepEqual(await Promise.all(['MainPID', 'NRestarts', 'ActiveState'].map(unitProperty)), [
    String(keeper.pid),
    '0',
    'active',
  ]);
  assert.equal(await session.ask(''), program);
}

test('a killed supervisor causes no restart of the service', async () => {
  const { pid } = await status();
  process.kill(pid, 'SIGKILL');
  await assertSameService(pid);
});

test('nor does an upgrade', async () => {
  const { pid } = await status();
  await jsiteOk(['--upgrade']);
  await assertSameService(pid);
});

test("a stop ends the first supervisor's session too, and leaves nothing", async () => {
  await systemctl('stop', 'jsite');
  assert.deepEqual([await session.closed, await unitProperty('Result')], [1001, 'success']);
  assert.deepEqual(
    daemons().filter(({ command }) => /nginx|\/var\/lib\/jsite/.test(command)),
    [],
  );
});
