import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { after, before, test } from 'node:test';
import PQueue from 'p-queue';
import { askSupervisor } from '../../src/cli/control-client.ts';
import { connect, open, request } from '../support/clients.ts';
import { addSite, link } from '../support/homes.ts';
import { jsite, jsiteOk, siteStatus, status } from '../support/jsite.ts';
import { logged, plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';
import { awakeWorkerPids } from '../support/usage.ts';

const hello = sh(`${plainText}; printf hello`);
const names = Array.from({ length: 16 }, (_, index) => `s${index}.test`);
const greet = async (site) => assert.equal((await request(`http://${site}/cgi/hello`)).text, 'hello');
const awakeSites = async () => (await status()).sites.flatMap(({ name, cgi }) => (cgi.pid ? name : [])).sort();
const metrics = () => askSupervisor('/sss/jsite', { type: 'metrics' });
/** A site's first request is counted by the same report that says that its worker is idle. */
const idle = (site) => until(async () => (await metrics()).includes(`cgi_requests_total{site="${site}",code="200"}`));

before(async () => {
  for (const name of names) addSite(name, programs({ hello, cat: link('/bin/cat') }));
  addSite('app.test', {
    app: "#!/usr/bin/env jsite-run\nrequire('http').createServer((_, to) => to.end('app')).listen(process.env.SOCKET);",
    'site.toml': '[service.app]\ncommand = ["./app"]\npath = "/app/"\nidle = 600',
  });
  const service = (name) => `[service.${name}]\ncommand = ["./app"]\npath = "/${name}/"\nidle = 600\n`;
  addSite('greedy.test', {
    app: "#!/usr/bin/env jsite-run\nrequire('http').createServer(({ url }, to) => to[url.endsWith('hold') ? 'write' : 'end']('app')).listen(process.env.SOCKET);",
    'site.toml': service('a') + service('b'),
  });
  writeFileSync('/etc/jsite.toml', 'awake_workers = 3');
  await jsiteOk(['127.0.0.1']);
});
after(() => jsiteOk(['-q']));

test('beyond awake_workers, the worker that has been idle longest goes to sleep', async () => {
  for (const site of ['s9.test', 's0.test', 's1.test']) await greet(site).then(() => idle(site));
  await greet('s9.test');
  await greet('s2.test');
  assert.deepEqual(await awakeSites(), ['s1.test', 's2.test', 's9.test']);
  assert.equal((await siteStatus('s0.test')).cgi.restarts, 0);
});

test('a crawl stays within it, and no request fails', async () => {
  let peak = 0;
  const watching = setInterval(() => {
    peak = Math.max(peak, awakeWorkerPids().length);
  }, 25);
  const visits = [...names, ...names.slice(10)].map((site) => () => greet(site));
  await new PQueue({ concurrency: 8 }).addAll(visits).finally(() => clearInterval(watching));
  assert.equal(peak, 3);
});

test('a service with idle counts too, and sleeps early for others', async () => {
  assert.equal((await request('http://app.test/app/')).text, 'app');
  assert.equal((await awakeSites()).length, 2);
  let next = 0;
  await until(async () => {
    await greet(names[next++ % names.length]);
    return (await siteStatus('app.test')).services[0].state === 'asleep';
  });
  assert.equal((await siteStatus('app.test')).services[0].restarts, 0);
});

test('a worker with work in hand stays, and those beyond the limit go once they are idle', async () => {
  const sessions = await Promise.all(names.slice(0, 4).map((site) => connect(`ws://${site}/wsx/cat`)));
  await greet('s5.test');
  await until(async () => (await awakeSites()).length === 0);
  for (const { ask } of sessions) assert.equal(await ask('still here'), 'still here');
  assert.match(await metrics(), /^jsite_awake_workers 4$/m);
  for (const { socket } of sessions) socket.close();
  await until(() => awakeWorkerPids().length === 3);
});

test("an owner's replaced runs are bounded, fail no request, and cost a neighbour no worker", async () => {
  const held = [];
  async function holdAndRestart() {
    held.push(...(await Promise.all(['a', 'b'].map((name) => open(`http://greedy.test/${name}/hold`)))));
    return jsite(['--site', 'greedy.test', '--restart']);
  }
  try {
    assert.equal((await holdAndRestart()).exitCode, 0);
    await greet('s0.test');
    const { pid } = (await siteStatus('s0.test')).cgi;
    assert.match((await holdAndRestart()).stderr, /the new a failed: .*too many replaced runs/);
    await logged('greedy.test', /too many replaced runs/);
    assert.equal((await request('http://greedy.test/a/')).text, 'app');
    await greet('s0.test');
    assert.deepEqual([(await siteStatus('s0.test')).cgi.pid, awakeWorkerPids().length], [pid, 5]);
    assert.ok(held.every(({ destroyed }) => !destroyed));
  } finally {
    for (const response of held) response.destroy();
  }
  await until(async () =>
    (await siteStatus('greedy.test')).services.every(({ state }) => /running|asleep/.test(state)),
  );
});

test('a reload lowers the limit, and with none set it follows the memory', async () => {
  const reloadWith = (text) => {
    writeFileSync('/etc/jsite.toml', text);
    return jsite();
  };
  assert.match((await reloadWith('awake_workers = 0')).stderr, /jsite\.toml:1: .*awake_workers/);
  await reloadWith('awake_workers = 1');
  await until(() => awakeWorkerPids().length === 1);
  await reloadWith('');
  const { limit } = (await status()).awakeWorkers;
  assert.ok(limit >= 16 && limit <= Math.max(16, totalmem() / 2 ** 26));
});
