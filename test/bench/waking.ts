import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { execa } from 'execa';
import PQueue from 'p-queue';
import { defaultLimits } from '../../src/settings/limits.ts';
import { spawnWorker, startWorker } from '../../src/supervisor/backends/worker-process.ts';
import { request } from '../support/clients.ts';
import { addUser } from '../support/homes.ts';
import { daemons, jsiteOk } from '../support/jsite.ts';
import { until } from '../support/until.ts';
import { awakeWorkerPids, cpuMs, jsitePids, privateMegabytes, pssMegabytes } from '../support/usage.ts';
import { apachePort, withApache } from './apache.ts';
import { interleave, judge, settings, show, showAll, timed } from './figures.ts';
import { addSites, bareNode, nameOf, plainEnvironment } from './many-sites.ts';
import { quiet } from './quiet.ts';

const atOnce = 8;

const greet = async (site, port = 80) =>
  assert.equal((await request(`http://${site}:${port}/cgi/hello`)).text, 'hello\n');
const visit = (sites, port) => new PQueue({ concurrency: atOnce }).addAll(sites.map((site) => () => greet(site, port)));

const spareIsThere = () =>
  until(() => daemons().filter(({ command }) => command.endsWith('/worker.cjs')).length > awakeWorkerPids().length);

function makeSites(count) {
  const sites = Array.from({ length: Math.min(count, settings.mostSites) }, (_, index) => nameOf(index));
  addSites(0, sites.length);
  return sites;
}

/** Its CPU until it says that it is ready, and its memory once it has settled. */
async function timeWorker(kind) {
  const worker = spawnWorker();
  const { pid } = worker;
  const next = () => once(worker.process.stdout, 'data');
  startWorker(worker, { type: 'work', role: { kind }, owner: addUser('bench'), settings: { limits: defaultLimits } });
  await next();
  const cpu = cpuMs([pid]);
  await next();
  const memory = privateMegabytes(pid);
  worker.kill();
  await worker.exited;
  return { cpu, memory };
}

async function bareNodeCpu() {
  const timing = ['-c', 'TIMEFORMAT="%3U %3S"; time "$0" -e 0', process.execPath];
  const [user, system] = (await execa('bash', timing, plainEnvironment)).stderr.split(' ').map(Number);
  return { cpu: 1000 * (user + system) };
}

export async function workers() {
  console.log('Starting a worker');
  const results = await interleave(
    { 'for CGI': () => timeWorker('cgi'), 'for WSX': () => timeWorker('wsx'), 'node -e 0': bareNodeCpu },
    3 * settings.rounds,
  );
  const [cgi, wsx, node] = showAll(results, 'cpu', 'ms of CPU');
  const [memory] = showAll(results, 'memory', 'MB private');
  judge('CPU for CGI to node -e 0', cgi / node, { atMost: 1.3 });
  show('CPU for WSX to node -e 0', [wsx / node], '');
  judge('private MB for CGI', memory, { atMost: 8 });
}

export async function waking() {
  console.log('The first request to a sleeping site');
  addSites(0, 10);
  await jsiteOk(['127.0.0.1']);
  let next = 0;
  const rested = (work) => () => spareIsThere().then(quiet).then(work);
  const wake = () => timed(() => greet(nameOf(next++)));
  const [ours, node] = showAll(await interleave({ jsite: rested(wake), 'node -e 0': rested(bareNode) }, 9), 'ms', 'ms');
  judge('to node -e 0', ours / node, { atMost: 1 });
}

async function crawlBesideApache(sites, apachePids) {
  const timeOf = (work) => quiet().then(() => timed(work));
  const warm = [];
  const results = await interleave({
    async 'jsite, asleep'() {
      await jsiteOk(['-q']);
      await jsiteOk(['127.0.0.1']);
      await spareIsThere();
      const cold = await timeOf(() => visit(sites));
      warm.push((await timeOf(() => visit(sites))).ms);
      return { ...cold, memory: pssMegabytes(jsitePids()) };
    },
    'Apache with suEXEC': async () => ({
      ...(await timeOf(() => visit(sites, apachePort))),
      memory: pssMegabytes(apachePids()),
    }),
    'as many runs of node -e 0': () =>
      timeOf(() =>
        execa('xargs', [`-P${atOnce}`, '-n1', process.execPath, '-e', '0'], {
          ...plainEnvironment,
          input: sites.join(' '),
        }),
      ),
  });
  const [cold, apache, node] = showAll(results, 'ms', 'ms');
  const awake = show('jsite, awake', warm.slice(1), 'ms');
  showAll(results, 'memory', 'MB of PSS afterwards');
  judge('asleep to node -e 0', cold / node, { atMost: 1.4 });
  show('asleep to Apache', [cold / apache], '');
  show('awake to Apache', [awake / apache], '');
}

async function crawlWithin(sites, limit) {
  console.log(`The same for ${sites.length} sites, with awake_workers = ${limit}`);
  writeFileSync('/etc/jsite.toml', `awake_workers = ${limit}`);
  await jsiteOk(['-q']);
  await jsiteOk(['127.0.0.1']);
  let peak = 0;
  const watching = setInterval(() => {
    peak = Math.max(peak, awakeWorkerPids().length);
  }, 100);
  const { ms } = await timed(() => visit(sites)).finally(() => clearInterval(watching));
  show('time', [ms / 1000], 's');
  await quiet();
  show('PSS besides nginx afterwards', [pssMegabytes(jsitePids())], 'MB');
  judge('most workers awake', peak, { atMost: limit });
}

export async function crawl() {
  const sites = makeSites(100);
  console.log(`One CGI request to each of ${sites.length} sites, ${atOnce} at once`);
  writeFileSync('/etc/jsite.toml', `awake_workers = ${sites.length}`);
  await withApache(sites, (apachePids) => crawlBesideApache(sites, apachePids));
  const more = makeSites(1000);
  await crawlWithin(more, Math.min(32, Math.ceil(more.length / 2)));
}
