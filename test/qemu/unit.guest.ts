import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { unitCgroup } from './guest/cgroups.ts';
import { printedUnit, startUnit, systemctl, unitProperty } from './guest/systemd.ts';

// systemd-notify returns once systemd has dealt with the message.
const notify = sh(`${plainText}; NOTIFY_SOCKET=/run/systemd/notify systemd-notify --status=forged; printf $?`);
addSite('a.test', { ...programs({ notify }), 'site.toml': '[limits]\ntasks_max = 100' });
const unit = await printedUnit();

async function statusTextAfterForgery() {
  assert.equal((await request('http://a.test/cgi/notify')).text, '0');
  return unitProperty('StatusText');
}

async function stop() {
  await systemctl('stop', 'jsite');
  assert.equal(await unitProperty('Result'), 'success');
}

test("without native calls too, jsite can notify systemd and a site's program cannot", async () => {
  await startUnit(unit.replace('[Service]', '$&\nEnvironment=JSITE_NATIVE=0'));
  const { spawner, cgroup } = await status();
  assert.deepEqual([spawner, cgroup], ['execa', unitCgroup.path]);
  assert.equal(await statusTextAfterForgery(), '');
  await systemctl('reload', 'jsite');
  assert.equal((await status()).generation, 2);
  await stop();
});

test('a unit that version 0.1 printed works, touches no cgroup, and gets warnings', async () => {
  writeFileSync('/etc/jsite.toml', '[limits]\nmemory_max = 100_000_000');
  await startUnit(`[Service]
Type=notify
NotifyAccess=all
${unit.match(/^Exec(Start|Reload)=.*$/gm).join('\n')}
Restart=on-failure
RestartSec=2
KillMode=mixed
TimeoutStopSec=5min
OOMPolicy=continue
LimitNOFILE=524288
TasksMax=infinity`);
  assert.equal(await statusTextAfterForgery(), 'forged');
  const { cgroup, notices, sites } = await status();
  assert.deepEqual([cgroup, sites[0].use, unitCgroup.childNames], [null, null, []]);
  assert.match(notices.join('\n'), /^memory_max has no effect, because .* jsite\.service, which lacks Delegate=yes/m);
  assert.match(notices.join('\n'), /NotifyAccess=all/);
  assert.match(sites[0].warnings.join('\n'), /^tasks_max has no effect/m);
  await stop();
});
