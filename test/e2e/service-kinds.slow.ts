import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { before, test } from 'node:test';
import { open, request } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { jsiteOk, withoutNode } from '../support/jsite.ts';
import { gone, logged } from '../support/programs.ts';
import { underLoad } from '../support/under-load.ts';
import { until } from '../support/until.ts';
import { addApp, get, kinds, quitLeavesNothing, restart, settings } from './service-kinds.ts';

addApp('clock', 'listen = "fd"\nidle = 0.05');
addApp('stuck', 'listen = "port"\nhealth = "/app/health"');

async function change(site, lines) {
  writeFiles(`/home/${site}.test`, { 'site.toml': settings(lines) });
  await jsiteOk();
}

let stuck;
before(async () => {
  await jsiteOk(['127.0.0.1']);
  // The wait for its replacement passes during the other tests.
  stuck = await get('stuck');
  request('http://stuck.test/app/stick').catch(() => {});
});

for (const kind of kinds) {
  test(`${kind}: its owner's restart fails no request, and the old one finishes what it has`, async () => {
    const [old, stream] = [await get(kind), await open(`http://${kind}.test/app/stream`)];
    await underLoad(
      () => get(kind, '', { method: 'POST', body: 'x' }),
      async () => {
        await restart(kind);
        assert.notEqual((await get(kind)).pid, old.pid);
        assert.ok(existsSync(`/proc/${old.pid}`));
        stream.destroy();
        await gone(old.pid);
      },
    );
  });
}

test('a change of listen fails no request, and never shows the key', async () => {
  const answers = await underLoad(
    () => get('fd'),
    async () => {
      for (const kind of ['socket', 'port', 'fd']) {
        const { pid } = await get('fd');
        await change('fd', `listen = "${kind}"`);
        await gone(pid);
      }
    },
  );
  assert.ok(answers.every(({ headers }) => !headers['x-jsite-key']));
});

test('a restart leaves a sleeping one asleep, and fails no request of one that is awake', async () => {
  assert.match((await restart('clock')).stdout, /asleep/);
  const { pid } = await get('clock');
  await underLoad(
    () => get('clock'),
    () => restart('clock').then(() => gone(pid)),
  );
});

test('one that stops answering its health path is replaced', async () => {
  await logged('stuck.test', /failed: it stopped answering \/app\/health/);
  assert.notEqual((await get('stuck')).pid, stuck.pid);
  await gone(stuck.pid);
});

test('without native calls both kinds work, and the worker carries the requests for a port', async () => {
  await quitLeavesNothing();
  for (const home of readdirSync('/home'))
    if (!/^(port|fd)\./.test(home)) writeFiles(`/home/${home}`, { 'site.toml': '' });
  addSite('php.test', { 'site.toml': '[php]\n', 'site/index.php': '<?php echo posix_getppid();' });
  await jsiteOk(['127.0.0.1'], { env: { JSITE_NATIVE: '0' } });
  for (const kind of kinds) assert.equal((await get(kind)).headers['x-jsite-key'], undefined);
  await withoutNode(() => get('fd'));
  await logged('port.test', /its port cannot be held/);
});

test('without native calls PHP is replaced by an upgrade, and when it is killed or frozen', async () => {
  const master = async () => Number((await request('http://php.test/')).text);
  for (const harm of [
    () => jsiteOk(['--upgrade']),
    (pid) => process.kill(pid, 'SIGKILL'),
    (pid) => process.kill(pid, 'SIGSTOP'),
  ]) {
    const pid = await master();
    await harm(pid);
    await gone(pid);
    // For a moment a killed master's processes answer, as orphans.
    await until(async () => await master().then((now) => now > 1 && now !== pid));
  }
  await quitLeavesNothing();
});
