import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, readlinkSync, rmSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { isAlive, readProcess } from '../../src/os/processes.ts';
import { runAs } from '../support/as-user.ts';
import { connect, request } from '../support/clients.ts';
import { addSite, addUser } from '../support/homes.ts';
import { command, daemons, jsite, jsiteOk, mountAt, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { underLoad } from '../support/under-load.ts';
import { until } from '../support/until.ts';

const app = `#!/usr/bin/env jsite-run
require('http').createServer((_, response) => response.end('app')).listen(process.env.PORT ?? process.env.SOCKET);
`;
addSite('a.test', {
  ...programs({ hi: sh(`${plainText}; printf hi`), own: sh('while read line; do echo $$; done') }),
  app,
  'site/hi.php': '<?php echo "php";',
  'site.toml': `[php]
[service.relayed]\ncommand = ["./app"]\npath = "/relayed/"
[service.direct]\ncommand = ["./app"]\npath = "/direct/"\nlisten = "port"\n`,
  'whom/index.html': 'whom',
});

const textAt = async (path, options) => (await request(`http://a.test${path}`, options)).text;
const everything = () => Promise.all(['/cgi/hi', '/hi.php', '/relayed/', '/direct/'].map((path) => textAt(path)));
const answers = ['hi', 'php', 'app', 'app'];

async function killSupervisor() {
  const supervisor = readProcess((await status()).pid);
  process.kill(supervisor.pid, 'SIGKILL');
  await until(() => !isAlive(supervisor));
}

const settled = () => until(async () => await status().then((now) => now.keeper.state === 'running' && now));

async function quitLeavesNothing() {
  await jsiteOk(['-q']);
  assert.deepEqual([daemons(), mountAt('/sss')], [[], undefined]);
  await assert.rejects(textAt('/'), { code: 'ECONNREFUSED' });
}

test('a start and the status name the addresses, the version and the keeper', async () => {
  const { stdout, stderr } = await jsiteOk(['127.0.0.1', '--dashboard']);
  assert.match(stdout, /^\(listening\) +127\.0\.0\.1:80$/m);
  assert.equal(stderr, '');
  const { pid, keeper, version, listening } = await status();
  assert.deepEqual([version, listening], [JSON.parse(readFileSync('package.json', 'utf8')).version, ['127.0.0.1:80']]);
  assert.deepEqual([readProcess(pid).parent, readFileSync('/sss/jsite/jsite.pid', 'utf8')], [keeper.pid, `${pid}\n`]);
});

test('after the supervisor is killed all comes back, and a session goes on until the quit', async () => {
  assert.deepEqual(await everything(), answers);
  const session = await connect('ws://a.test/wsx/own');
  const [program, before] = [await session.ask(''), await status()];
  await killSupervisor();
  assert.deepEqual(await everything(), answers);
  assert.equal(await session.ask(''), program);

  const after = await settled();
  assert.deepEqual([after.keeper.pid, after.keeper.restarts], [before.keeper.pid, 1]);
  assert.match(after.keeper.reason, /killed by SIGKILL/);
  assert.equal((await request(before.dashboard)).status, 200);
  assert.equal((await runAs(addUser('a-test'), [process.execPath, command, '--site', '--status'])).exitCode, 0);

  // Sockets that a supervisor inherits pass on to nobody but the one process that is to accept on each.
  const sockets = (pid) =>
    readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
      try {
        return readlinkSync(`/proc/${pid}/fd/${fd}`).match(/^socket:.*/) ?? [];
      } catch {
        return [];
      }
    });
  const held = sockets(after.keeper.pid);
  const heldBy = (pid) =>
    existsSync(`/proc/${pid}`) ? [...new Set(sockets(pid))].filter((each) => held.includes(each)) : [];
  const others = daemons().filter(
    ({ pid, command }) => !command.startsWith('nginx') && ![after.keeper.pid, after.pid].includes(pid),
  );
  const { sites, dashboardServer } = await status();
  const parts = [dashboardServer, ...sites.flatMap(({ cgi, wsx, php, services }) => [cgi, wsx, php, ...services])];
  const phpPids = sites.map(({ php }) => php?.pid);
  for (const { pid, parent, command } of others) {
    const accepts = parts.some((part) => part?.pid === pid) || phpPids.includes(parent);
    assert.ok(heldBy(pid).length <= Number(accepts), command);
  }
  const own = parts.flatMap((part) => heldBy(part?.pid));
  assert.ok(own.length > 2 && new Set(own).size === own.length);

  await quitLeavesNothing();
  assert.equal(await session.closed, 1001);
});

test('a start warns if it listens more widely than the run before', async () => {
  const { stderr } = await jsiteOk(['*:8080'], { env: { JSITE_NATIVE: '0' } });
  assert.match(stderr, /more widely than the run before: on 0\.0\.0\.0:8080.*where that had 127\.0\.0\.1:80\./);
});

test('without native calls too, a killed supervisor and an upgrade fail no new request', async () => {
  await jsiteOk(['127.0.0.1']);
  const session = await connect('ws://a.test/wsx/own');
  const program = await session.ask('');
  await killSupervisor();
  assert.equal(await textAt('/cgi/hi'), 'hi');
  await settled();
  await underLoad(
    async () => assert.equal(await textAt('/cgi/hi'), 'hi'),
    () => jsiteOk(['--upgrade']),
  );
  assert.deepEqual([(await status()).spawner, await session.ask('')], ['execa', program]);
});

test('while no supervisor can start, files are served and the command says why', async () => {
  writeFileSync('/etc/jsite.toml', 'nonsense');
  await killSupervisor();
  const { exitCode, stderr } = await jsite(['--status']);
  assert.equal(exitCode, 3);
  assert.match(stderr, /no new one can start: .*jsite\.toml/);
  assert.equal(await textAt('/'), 'a.test');

  const waiting = textAt('/cgi/hi');
  rmSync('/etc/jsite.toml');
  await jsiteOk();
  assert.equal(await waiting, 'hi');
});

test('a quit while no supervisor can start leaves nothing', async () => {
  writeFileSync('/etc/jsite.toml', 'nonsense');
  await killSupervisor();
  await quitLeavesNothing();
});
