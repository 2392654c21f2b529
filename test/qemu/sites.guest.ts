import assert from 'node:assert/strict';
import { chownSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { before, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { askSupervisor } from '../../src/cli/control-client.ts';
import { childrenOf, readProcess } from '../../src/os/processes.ts';
import { connect, request } from '../support/clients.ts';
import { addSite, addUser, writeFiles } from '../support/homes.ts';
import { siteStatus, status } from '../support/jsite.ts';
import { gone, logged, plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';
import { cgroupOf, jobs, machine, startJobs, unitCgroup } from './guest/cgroups.ts';
import { journal, startUnit, systemctl } from './guest/systemd.ts';

const MiB = 2 ** 20;
const spin = `sh -c 'while :; do :; done'`;
const all = programs({
  where: sh(`${plainText}; cat /proc/self/cgroup`),
  session: sh('cat /proc/self/cgroup; read line'),
  leave: sh(
    `${plainText}; cd ${unitCgroup.path}; for f in */cgroup.procs sites/*/*.max; do echo 0 > $f && echo $f; done`,
  ),
  hog: sh('exec tail /dev/zero'),
  forks: sh('while :; do sleep 2 & done'),
  spin: jobs(spin),
  spin16: jobs(spin, 16),
  // What one busy job is to a machine of two cores: it asks for half of all there is.
  half: jobs(
    `perl -MTime::HiRes=time,sleep,clock -e '$t = time; while (1) { sleep 0.005 if clock > (time - $t) / 2; $n++ for 1..1000 }'`,
  ),
});
addSite('a.test', all);
// Named like one of the kernel's files.
const neighbourHome = addSite('cpu.max', all);
addSite('idle.test', all);
// A rule that takes 256 MiB. It is root's, so that the test holds whatever jsite refuses of an owner.
const inflating = `location /inflate { set $v ${'x'.repeat(256)}; ${'set $v $v$v$v$v;'.repeat(10)} return 204; }`;
chownSync(`${addSite('rule.test', { 'site.cfg': inflating })}/site.cfg`, 0, 0);
writeFileSync('/etc/jsite.toml', `nginx_memory_max = ${48 * MiB}\n[limits]\ngrace = 1`);

const folderOf = (site) => unitCgroup.child(`sites/${site}@${addUser(site.replace('.', '-')).uid}`);
const pathOf = (site) => folderOf(site).path.slice(machine.path.length);
const where = async (site) => (await request(`http://${site}/cgi/where`)).text.trim();
const reload = () => askSupervisor('/sss/jsite', { type: 'reload', options: {} });
const killAll = (pids) => Promise.all(pids.map((pid) => process.kill(pid, 'SIGKILL') && gone(pid)));

/** The part of a core that a process gets, by the kernel's accounting, in a second in which jsite itself is quiet. */
async function coresOf(pid) {
  const usedMs = () => Number(readFileSync(`/proc/${pid}/schedstat`, 'utf8').split(' ')[0]) / 1e6;
  const jsiteMs = () => unitCgroup.child('jsite-supervisor').count('cpu.stat', 'usage_usec') / 1000;
  return until(async () => {
    const [used, own, start] = [usedMs(), jsiteMs(), performance.now()];
    await sleep(1000);
    const span = performance.now() - start;
    return (jsiteMs() - own) / span < 0.05 && (usedMs() - used) / span;
  });
}

/** A site's part of what it and a neighbour use together, once two spans in a row agree. Its worker counts as the site. */
function steadyShareOf(...sites) {
  const usage = () => sites.map((site) => folderOf(site).count('cpu.stat', 'usage_usec'));
  let share;
  return until(async () => {
    const [earlier, last] = [usage(), share];
    await sleep(700);
    const [ours, theirs] = usage().map((used, index) => used - earlier[index]);
    share = ours / (ours + theirs);
    return Math.abs(share - last) < 0.02 && share;
  });
}

before(() => startUnit());

test('a site gets its cgroup when it first runs something, and its programs cannot leave or change it', async () => {
  assert.deepEqual(unitCgroup.child('sites').childNames, []);
  assert.equal(await where('a.test'), `0::${pathOf('a.test')}`);
  assert.equal(await where('cpu.max'), `0::${pathOf('cpu.max')}`);
  const session = await connect('ws://a.test/wsx/session');
  assert.equal(await session.next(), `0::${pathOf('a.test')}`);
  assert.equal((await request('http://a.test/cgi/leave')).text, '');
  assert.equal((await request('http://idle.test/')).text, 'idle.test');
  await systemctl('daemon-reload');

  const { pid, nginx, sites } = await status();
  const { cgi, wsx } = sites.find(({ name }) => name === 'a.test');
  for (const worker of [cgi.pid, wsx.pid]) assert.equal(cgroupOf(worker), pathOf('a.test'));
  for (const each of [nginx, ...childrenOf(nginx.pid)]) assert.match(cgroupOf(each.pid), /jsite\.service\/nginx$/);
  assert.match(cgroupOf(pid), /jsite\.service\/jsite-supervisor$/);
  assert.equal(unitCgroup.child('sites').childNames.length, 2);
  assert.equal(sites.find(({ name }) => name === 'idle.test').use, null);
  session.socket.close();
});

test('beside a neighbour with 16 busy jobs, a site gets at least 0.6 of the CPU that it gets alone', async (t) => {
  const [job] = await startJobs('http://a.test/cgi/half');
  // Until jsite has loaded its spare worker, and the job has caught up.
  const alone = await until(async () => {
    const cores = await coresOf(job);
    return Math.abs(cores - 0.5) < 0.03 && cores;
  });
  const busy = await startJobs('http://cpu.max/cgi/spin16');
  const beside = await coresOf(job);
  folderOf('cpu.max').take(job);
  const unprotected = await coresOf(job);
  await killAll([job]);
  const [greedy] = await startJobs('http://a.test/cgi/spin');
  const share = await steadyShareOf('a.test', 'cpu.max');
  await killAll([greedy, ...busy]);

  const [kept, keptWithout] = [beside, unprotected].map((cores) => (cores / alone).toFixed(2));
  t.diagnostic(`It keeps ${kept} of its CPU, and ${keptWithout} with no cgroup of its own.`);
  t.diagnostic(`A site that asks for the whole machine gets ${share.toFixed(2)} of what sites get.`);
  assert.ok(beside / alone >= 0.6 && unprotected / alone < 0.3);
  assert.ok(share > 0.45 && share < 0.55);
});

test("a reload sets a running site's limits; hitting one is logged by its name and spares the neighbour", async () => {
  const limits = `[limits]\nmemory_max = ${32 * MiB}\ntasks_max = 30\ncpu_max = 0.5\ncpu_weight = 50`;
  writeFiles(neighbourHome, { 'site.toml': limits });
  const untouched = await siteStatus('a.test');
  assert.deepEqual(
    (await reload()).sites.flatMap(({ warnings }) => warnings),
    [],
  );
  assert.equal(folderOf('cpu.max').read('cpu.weight'), '50');

  assert.equal((await request('http://cpu.max/cgi/hog')).status, 502);
  await logged('cpu.max', /The limit memory_max \(33554432 bytes\) was reached/);
  const [job] = await startJobs('http://cpu.max/cgi/spin');
  assert.ok((await coresOf(job)) < 0.55);
  await logged('cpu.max', /The limit cpu_max \(0\.5 cores\) was reached/);
  await killAll([job]);
  const forking = request('http://cpu.max/cgi/forks');
  await logged('cpu.max', /The limit tasks_max \(30\) was reached/);
  assert.equal(await where('a.test'), `0::${pathOf('a.test')}`);
  await forking;

  const { cgi, use } = await siteStatus('a.test');
  assert.deepEqual([cgi.pid, use.hits], [untouched.cgi.pid, { memory_max: 0, tasks_max: 0, cpu_max: 0 }]);
  assert.doesNotMatch(readFileSync('/home/a.test/site.error.log', 'utf8'), /The limit/);
});

test('use by site is in the status and the metrics', async () => {
  const { use } = await siteStatus('cpu.max');
  assert.ok(use.cpuSeconds > 1 && use.memoryBytes > 0 && use.memoryBytes <= 32 * MiB && use.tasks > 0);
  const metrics = await askSupervisor('/sss/jsite', { type: 'metrics' });
  for (const name of ['cpu_seconds_total', 'memory_bytes', 'tasks'])
    assert.match(metrics, new RegExp(`^jsite_site_${name}\\{site="cpu.max"\\} [1-9]`, 'm'));
  for (const name of Object.keys(use.hits))
    assert.match(metrics, new RegExp(`^jsite_site_limit_hits_total\\{site="cpu.max",limit="${name}"\\} [1-9]`, 'm'));
  assert.doesNotMatch(metrics, /site_tasks\{site="idle/);
});

test('a rule that eats memory costs an nginx worker and no more', async () => {
  const { nginx } = await status();
  await assert.rejects(request('http://rule.test/inflate'));
  await until(async () => /nginx_memory_max \(50331648 bytes\) was reached/.test(await journal()));
  assert.equal(await where('a.test'), `0::${pathOf('a.test')}`);
  assert.deepEqual((await status()).nginx, nginx);
});

test('a limit can be lifted, and a site that is removed takes its cgroup and all in it along', async () => {
  const [job] = await startJobs('http://a.test/cgi/spin');
  rmSync('/home/a.test', { recursive: true });
  rmSync(`${neighbourHome}/site.toml`);
  await reload();
  await until(() => !folderOf('a.test').has('cgroup.procs') && !readProcess(job));
  const files = ['memory.max', 'pids.max', 'cpu.max', 'cpu.weight'].map((file) => folderOf('cpu.max').read(file));
  assert.deepEqual(files, ['max', 'max', 'max 100000', '100']);
});

test("PHP and a service run in their site's cgroup", async () => {
  const home = addSite('apps.test', {
    'site/where.php': `<?php echo file_get_contents('/proc/self/cgroup');`,
    job: sh('cat /proc/self/cgroup > where; exec sleep 1000'),
    'site.toml': '[php]\n[service.job]\ncommand = ["./job"]\n',
  });
  await reload();
  const expected = `0::${pathOf('apps.test')}\n`;
  assert.equal((await request('http://apps.test/where.php')).text, expected);
  assert.equal(await until(() => readFileSync(`${home}/where`, 'utf8')), expected);
});

test('a worker that wakes beyond tasks_max lives, and says why its program could not start', async () => {
  addSite('full.test', { ...all, 'site.toml': '[limits]\ntasks_max = 1' });
  await reload();
  assert.equal((await request('http://full.test/cgi/where')).status, 502);
  await logged('full.test', /where could not be started: .*EAGAIN/);
  assert.equal((await siteStatus('full.test')).cgi.restarts, 0);
});
