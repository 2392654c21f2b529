import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { chmodSync, readFileSync } from 'node:fs';
import { connect as connectTcp, createServer } from 'node:net';
import { after, test } from 'node:test';
import { isAlive, readProcess } from '../../src/os/processes.ts';
import { launchBrowser } from '../support/browser.ts';
import { certificateFiles } from '../support/certificates.ts';
import { connect, open, request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { jsite, jsiteOk, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { assertRootless } from '../support/rootless.ts';
import { until } from '../support/until.ts';

const markup = '<img src=x onerror=alert(1)>';
const files = programs({ hi: sh(plainText), chat: sh('exec cat'), [markup]: sh('exec cat') });
// Private, or its password would get it a warning, and so another place in the list.
chmodSync(`${addSite('a.test', { ...files, 'site.toml': '[env]\nPASSWORD = "open-sesame"\n' })}/site.toml`, 0o600);
addSite('b.test', { ...files, 'site.cfg': '<b>bold</b>;', 'site.toml': '[wsx."<b>none"]' });
const longName = `${'long-'.repeat(11)}name.of.a.site.test`;
addSite(longName, certificateFiles(longName.slice(-30)));
const [url, origin, token] = /(http:\/\/127\.0\.0\.1:\d+)\/\?token=(\w+)/.exec(
  (await jsiteOk(['--dashboard', '127.0.0.1'])).stdout,
);
const ask = (path, options = {}) =>
  request(`${origin}${path}`, { ...options, headers: { authorization: `Bearer ${token}`, ...options.headers } });

const browser = await launchBrowser();
const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
const pageErrors = [];
page.on('pageerror', (error) => pageErrors.push(error)).on('dialog', (dialog) => pageErrors.push(dialog.message()));
after(() => Promise.all([browser.close(), jsiteOk(['-q'])]));

const row = (text) => page.locator('#tree .row', { hasText: text });
const inChart = (state, look) => page.locator(`#chart [data-state="${state}"].${look}`).waitFor();

const server = async () => (await status()).dashboardServer;

test("its server starts for the first visitor, and has no rights of root's", async () => {
  assert.deepEqual(await server(), { state: 'asleep', pid: null, restarts: 0, reason: null, nextTry: null });
  const events = await open(`${origin}/events?token=${token}`);
  await assertRootless((await server()).pid, 65_532);
  assert.match((await jsiteOk(['--status'])).stdout, /dashboardServer +running/);
  events.destroy();
});

test('it needs the token, its own host and its own origin', async () => {
  for (const path of ['/', '/events', '/metrics', `/?token=${token}0`])
    assert.equal((await request(origin + path)).status, 401);
  assert.equal((await request(url, { headers: { host: 'rebound.test' } })).status, 403);
  assert.equal((await request(url, { headers: { origin: 'http://127.0.0.1' } })).status, 403);
  await assert.rejects(request(url, { address: '127.0.0.2' }), { code: 'ECONNREFUSED' });
  assert.match((await ask('/metrics')).text, /^jsite_nginx_up 1$/m);
  assert.ok(!readFileSync('/var/log/jsite/jsite.log', 'utf8').includes(token));
});

test('without --chaos it changes nothing', async () => {
  for (const path of ['/reload', '/kill?actor=supervisor/nginx'])
    assert.equal((await ask(path, { method: 'POST' })).status, 403);
  await page.goto(`${url}#actors`);
  await inChart('supervisor.running.serving', 'active');
  assert.equal(await page.isVisible('#kill'), false);
});

test('the keeper has a row and a chart', async () => {
  await row('keeper').click();
  await inChart('keeper.alive.running', 'active');
});

test('a session appears and goes, and a name with HTML in it is text', async () => {
  const session = await connect(`ws://a.test/wsx/${encodeURIComponent(markup)}`);
  await row(markup).click();
  await inChart('wsxSession.open', 'active');
  assert.equal(await page.textContent('#title'), `a.test › ${markup}`);
  assert.equal(await page.locator('img, b').count(), 0);
  session.socket.close();
  await row(markup).waitFor({ state: 'detached' });
  await inChart('wsxSession.closed', 'active');
});

test('the kill button takes nginx through back-off to running', async () => {
  assert.ok((await jsiteOk(['--dashboard', '--chaos'])).stdout.includes(url));
  await row('nginx').click();
  await page.click('#kill');
  await inChart('nginx.backingOff', 'passed');
  await page.locator('#timeline tr', { hasText: /→ backingOff.*EXITED: it was killed by SIGKILL/ }).waitFor();
  await inChart('nginx.alive.running', 'active');
  await until(async () => (await status()).nginx.state === 'running');
  assert.equal((await status()).nginx.restarts, 1);
});

test("it kills a session's program and reloads, but never kills the supervisor", async () => {
  const session = await connect('ws://a.test/wsx/chat');
  await row('chat').click();
  await page.click('#kill');
  await session.closed;
  const { generation } = await status();
  await page.click('#reload');
  await page.locator('#summary', { hasText: `generation ${generation + 1}` }).waitFor();
  assert.equal((await ask('/kill?actor=supervisor', { method: 'POST' })).status, 404);
});

test('requests and errors are counted, and a filter keeps one site', async () => {
  for (const path of ['hi', 'hi', 'chat']) await request(`http://a.test/cgi/${path}`);
  await page.fill('#filter', 'a.test');
  await page.click('#to-sites');
  const figures = async () => (await page.locator('#sites .figures td').allTextContents()).join();
  await until(async () => /^a\.test[^,]*,serving,3,1,0,[1-9]\d* MiB,none$/.test(await figures()));
  await page.click('#to-actors');
  await row('a.test').waitFor();
  for (const text of await page.locator('#timeline td:nth-child(2)').allTextContents()) assert.match(text, /^a\.test/);
  await page.fill('#filter', '');
});

test('it opens on the sites, with problems first and as text, and sorts by any column', async () => {
  await page.goto(url);
  const orderIs = (...names) =>
    until(async () => (await page.locator('#sites td .link').allTextContents()).join() === names.join());
  await orderIs('b.test', longName, 'a.test');
  await page.locator('#sites p.bad', { hasText: '<b>bold</b>' }).waitFor();
  await page.locator('#sites p.busy', { hasText: '[wsx."<b>none"] names no program' }).waitFor();
  assert.equal(await page.locator('img, b').count(), 0);
  const sortBy = (name) => page.getByRole('button', { name }).click();
  await sortBy('Certificate');
  await orderIs(longName, 'a.test', 'b.test');
  assert.equal(await page.locator('[data-title="Certificate"]').first().textContent(), '89 days');
  await sortBy('Requests');
  await orderIs('a.test', 'b.test', longName);
  await sortBy('Requests');
  await orderIs(longName, 'b.test', 'a.test');
});

test("a site's chart is one click away, and at a phone's width nothing is cut off", async () => {
  const overflowing = () =>
    page.$$eval('header *, #sites td, #sites td *, h2 *', (all) =>
      all.filter((each) => each.getBoundingClientRect().right > innerWidth).map((each) => each.outerHTML),
    );
  await page.setViewportSize({ width: 360, height: 700 });
  assert.deepEqual(await overflowing(), []);
  await page.getByRole('button', { name: longName }).click();
  await page.locator('#title', { hasText: longName }).waitFor();
  assert.deepEqual(await overflowing(), []);
  await page.setViewportSize({ width: 1440, height: 900 });
});

test('the largest charts fit their pane legibly, and can be zoomed and panned', async () => {
  const [pane, picture] = ['#chart', '#chart svg'].map((selector) => page.locator(selector));
  const scale = async () => (await picture.boundingBox()).width / (await picture.getAttribute('width'));
  async function fitsLegibly() {
    const [outer, inner] = [await pane.boundingBox(), await picture.boundingBox()];
    const isInside = (start, size) =>
      inner[start] >= outer[start] && inner[start] + inner[size] <= outer[start] + outer[size];
    return isInside('x', 'width') && isInside('y', 'height') && (await scale()) >= 0.75;
  }
  for (const machine of ['nginx', 'supervisor']) {
    await row(machine).click();
    await page.locator(`#chart [data-machine="${machine}"]`).waitFor();
    await until(fitsLegibly);
  }
  await page.click('#chart [data-state="supervisor.starting"]');
  await page.locator('#chart [data-state="supervisor.starting.claiming"]').waitFor();

  const fitted = await scale();
  await pane.hover();
  await page.mouse.wheel(0, -200);
  await until(async () => (await scale()) > 1.3 * fitted);
  const { x } = await picture.boundingBox();
  await page.mouse.move(800, 400);
  await page.mouse.down();
  await page.mouse.move(700, 400);
  await page.mouse.up();
  assert.equal(Math.round(x - (await picture.boundingBox()).x), 100);
  await page.click('#fit');
  assert.ok((await scale()) <= fitted + 0.001);
});

test('no key and no environment reaches a viewer', async () => {
  const [key] = /(?<=x-jsite-key )\w+/.exec(readFileSync('/sss/jsite/nginx.conf', 'utf8'));
  let text = '';
  for await (const chunk of await open(`${origin}/events?token=${token}`)) {
    text += chunk;
    if (text.includes('"tick"')) break;
  }
  assert.match(text, /a\.test/);
  for (const secret of [key, 'open-sesame', token]) assert.ok(!text.includes(secret));
});

test('idle strangers lock nobody out', async () => {
  const strangers = Array.from({ length: 200 }, () => connectTcp(new URL(url).port, '127.0.0.1').on('error', () => {}));
  await once(strangers[0], 'close');
  assert.equal((await ask('/')).status, 200);
  for (const socket of strangers) socket.destroy();
});

test('the page reconnects by itself and catches up', async () => {
  const sockets = new Set();
  const tunnel = createServer((near) => {
    const far = connectTcp(new URL(url).port, '127.0.0.1');
    for (const socket of [near, far]) sockets.add(socket.on('error', () => {}));
    near.pipe(far).pipe(near);
  }).listen(9000, '127.0.0.1');
  await page.goto(`http://localhost:9000/?token=${token}#actors`);
  await row('nginx').waitFor();
  tunnel.close();
  for (const socket of sockets) socket.destroy();
  await page.locator('#link', { hasText: 'reconnecting' }).waitFor();
  addSite('c.test');
  await jsiteOk();
  tunnel.listen(9000, '127.0.0.1').unref();
  await row('c.test').waitFor();
  assert.deepEqual(pageErrors, []);
});

test('a killed or frozen server comes back at the same URL, with the connections that it never took', async () => {
  for (const signal of ['SIGKILL', 'SIGSTOP']) {
    const { pid, restarts } = await until(async () => await server().then((now) => now.pid && now));
    const victim = readProcess(pid);
    process.kill(pid, signal);
    await until(() => !isAlive(victim) || readProcess(pid).state === 'T');
    assert.equal((await request(url)).status, 200);
    assert.deepEqual([isAlive(victim), (await server()).restarts], [false, restarts + 1]);
  }
  await page
    .locator('#timeline tr', { hasText: /dashboardServer.*frozen by a signal/ })
    .first()
    .waitFor();
});

test('a taken port fails the reload and keeps the dashboard, and "off" ends it', async () => {
  const { exitCode, stderr } = await jsite(['--dashboard', '9000']);
  assert.equal(exitCode, 1);
  assert.match(stderr, /cannot listen on 127\.0\.0\.1:9000/);
  assert.equal((await status()).dashboard, url);
  await jsiteOk(['--dashboard', 'off']);
  await assert.rejects(request(url), { code: 'ECONNREFUSED' });
  await page.locator('#link', { hasText: 'reconnecting' }).waitFor();
  await until(async () => (await server()).state === 'asleep');
});
