import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { openFileLimit, raiseOpenFileLimit } from '../../src/os/open-file-limit.ts';
import { launchBrowser } from '../support/browser.ts';
import { connect, request } from '../support/clients.ts';
import { jsiteOk, status } from '../support/jsite.ts';
import { median } from '../support/median.ts';
import { until } from '../support/until.ts';
import { cpuMs, jsitePids, pssMegabytes } from '../support/usage.ts';
import { interleave, judge, settings, show, showAll, timed } from './figures.ts';
import { hammer, httpLoad } from './loads.ts';
import { addSites, bareNode, nameOf } from './many-sites.ts';
import { quiet } from './quiet.ts';

async function startAndReload(count) {
  console.log(`${count} sites`);
  const runs = { start: [], reload: [], 'nginx -t': [], 'node -e 0': [] };
  for (let round = 0; round < (count > 1000 ? Math.min(settings.rounds, 2) : settings.rounds); round++) {
    await jsiteOk(['-q']);
    runs.start.push(await timed(() => jsiteOk(['127.0.0.1'])));
    assert.equal((await request(`http://${nameOf(count - 1)}/`)).text, nameOf(count - 1));
    await quiet();
    writeFileSync(`/home/${nameOf(0)}/site.cfg`, `add_header X-Round ${round};`);
    runs.reload.push(await timed(() => jsiteOk()));
    assert.equal((await request(`http://${nameOf(0)}/`)).headers['x-round'], String(round));
    await quiet();
    runs['nginx -t'].push(await timed(() => execa('nginx', ['-t', '-c', '/sss/jsite/nginx.conf'])));
    runs['node -e 0'].push(await bareNode());
  }
  const [start, reload, test, node] = showAll(runs, 'ms', 'ms');
  if (count === 1000) {
    judge('start to nginx -t plus node -e 0', start / (test + node), { atMost: 3 });
    judge('reload to nginx -t plus node -e 0', reload / (test + node), { atMost: 2.5 });
  }
  return { start, reload };
}

async function idleCost() {
  // V8 hands back the garbage of a start some seconds later, which is CPU but no idling.
  await sleep(20_000);
  const pids = jsitePids();
  const spans = [];
  for (let left = 10; left > 0; left--) {
    const before = cpuMs(pids);
    await sleep(2000);
    spans.push((cpuMs(pids) - before) / 2);
  }
  show('idle CPU', spans, 'ms a second');
  judge('idle processes besides nginx', pids.length, { atMost: 5 });
  return show('idle PSS besides nginx', [pssMegabytes(pids)], 'MB');
}

/** 10,000, or as many as the limit on open files has room for. */
function mostSites() {
  raiseOpenFileLimit();
  const room = 500 * Math.floor((openFileLimit() - 3000) / 1000);
  if (room < 10_000) console.log(`With ${openFileLimit()} open files, this machine has room for ${room} sites only`);
  return Math.min(room, settings.mostSites);
}

export async function sites() {
  const most = mostSites();
  const times = {};
  let made = 0;
  for (const count of [...[100, 1000].filter((each) => each < most), most]) {
    addSites(made, count);
    made = count;
    times[count] = await startAndReload(count);
    const pss = await idleCost();
    if (count !== 1000) continue;
    judge('idle PSS in MB', pss, { atMost: 250 });
    for (const step of ['start', 'reload'])
      judge(`${step} to that of 100 sites`, times[1000][step] / times[100][step], { atMost: 10 });
  }
}

async function showOnDashboard() {
  addSites(10, 1000);
  await jsiteOk(['--dashboard']);
  const browser = await launchBrowser();
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  const { dashboard } = await status();
  await quiet();
  const opening = await timed(() =>
    page.goto(dashboard).then(() => page.locator('#summary', { hasText: 'sessions 5,010' }).waitFor()),
  );
  show('opening the dashboard on them and 1,000 sites', [opening.ms], 'ms');
  const redraws = await page.evaluate(`(async () => {
    const times = [];
    for (let round = 0; round < 21; round++) {
      await new Promise(requestAnimationFrame);
      document.getElementById('filter').dispatchEvent(new Event('input'));
      const start = await new Promise(requestAnimationFrame);
      times.push(performance.now() - start);
    }
    return times;
  })()`);
  show('drawing it again', redraws, 'ms');
  if (process.env.JSITE_SCREENSHOT) await page.screenshot({ path: process.env.JSITE_SCREENSHOT });
  await browser.close();
}

export async function sessions() {
  console.log('5,000 open WSX sessions over 10 sites');
  addSites(0, 10);
  await jsiteOk(['127.0.0.1']);
  await quiet();
  const asleep = pssMegabytes(jsitePids());
  const times = [];
  const sockets = [];
  let awake;
  for (let index = -10; index < 5000; index++) {
    if (index === 0) awake = await quiet().then(() => pssMegabytes(jsitePids()));
    const { ms } = await timed(async () => {
      const { socket } = await connect(`ws://${nameOf((index + 10) % 10)}/wsx/cat`);
      socket.send(String(index));
      assert.equal(String(await new Promise((resolve) => socket.once('message', resolve))), String(index));
      sockets.push(socket);
    });
    if (index >= 0) times.push(ms);
  }
  await until(async () => (await status()).sites.flatMap(({ wsx }) => wsx.sessions).length === sockets.length);
  const full = pssMegabytes(jsitePids());
  show('each, counting the ten workers', [(full - asleep) / 5], 'kB');
  judge('kB each, in workers that were awake', (full - awake) / 5, { atMost: 100 });
  show('opening one of the first 100', times.slice(0, 100), 'ms');
  show('opening one of the last 100', times.slice(-100), 'ms');
  judge('last to first', median(times.slice(-100)) / median(times.slice(0, 100)), { atMost: 2 });
  await showOnDashboard();
  for (const socket of sockets) socket.terminate();
}

export async function flood() {
  console.log("One site's CGI, while another has 512 connections");
  addSites(0, 2);
  await jsiteOk(['127.0.0.1']);
  const load = { port: 80, path: '/cgi/hello', expected: 'hello\n', seconds: settings.seconds };
  const neighbour = () => hammer({ ...load, host: nameOf(1), connections: 1 });
  const results = await interleave({
    alone: () => httpLoad({ ...load, host: nameOf(1), connections: 1 }),
    'beside the flood': async () =>
      (await Promise.all([neighbour(), hammer({ ...load, host: nameOf(0), connections: 512 })]))[0],
  });
  showAll(results, 'p99', 'ms p99');
  const failed = results['beside the flood'].reduce((sum, run) => sum + run.failed, 0);
  judge('failed requests', failed, { atMost: 0 });
}
