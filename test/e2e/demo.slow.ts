import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { execa } from 'execa';
import { listProcesses } from '../../src/os/processes.ts';
import { launchBrowser } from '../support/browser.ts';
import { addUser } from '../support/homes.ts';
import { until } from '../support/until.ts';

const browser = await launchBrowser();
after(() => browser.close());

// The checkout itself may lie where only root can read.
execSync(
  'mkdir -p /tmp/checkout/node_modules && cp -r package.json dist docs src /tmp/checkout && chmod -R a+rX /tmp/checkout',
);
execSync('mount --bind node_modules /tmp/checkout/node_modules');

const homes = readdirSync('/home');
const servers = () =>
  listProcesses().filter(
    ({ pid }) =>
      existsSync(`/proc/${pid}`) && /nginx|\/dist\/|site\.bin/.test(readFileSync(`/proc/${pid}/cmdline`, 'utf8')),
  );

for (const [who, account, runsAs] of [
  ['root', {}, 'nobody'],
  ['another user', addUser('visitor'), 'visitor'],
]) {
  test(`as ${who}, the demo works in a browser and Ctrl-C leaves nothing behind`, async () => {
    const hosts = readFileSync('/etc/hosts', 'utf8');
    const demo = execa('npm', ['start', '--ignore-scripts'], {
      cwd: '/tmp/checkout',
      uid: account.uid,
      gid: account.gid,
      env: { HOME: '/tmp', npm_config_cache: `/tmp/npm-${runsAs}` },
      detached: true,
      reject: false,
    });
    let output = '';
    for (const stream of [demo.stdout, demo.stderr])
      stream.on('data', (text) => {
        output += text;
      });
    const [url] = await until(() => /http:\/\/demo\.test\.localhost:8080\/(?=\n.*the manual)/s.exec(output)).catch(() =>
      assert.fail(output),
    );

    const page = await browser.newPage({ viewport: { width: 1100, height: 720 } });
    await page.goto(url);
    await page.fill('[name=name]', 'Zoë <b>');
    await page.click('#greet button');
    await page.locator('#greeting', { hasText: 'Hello, Zoë <b>!' }).waitFor();
    assert.match(await page.textContent('#greeting'), new RegExp(`running as ${runsAs}`));
    await page.locator('#tick', { hasText: 'Server time' }).waitFor();
    await page.fill('[name=line]', 'is anybody there?');
    await page.click('#shout button');
    await page.locator('#lines', { hasText: '> IS ANYBODY THERE?' }).waitFor();
    const [secondTab] = await Promise.all([page.waitForEvent('popup'), page.click('text=Open a second tab')]);
    for (const [tab, words] of [
      [secondTab, 'Who is <b>there?'],
      [page, 'Only me.'],
    ]) {
      await tab.fill('[name=say]', words);
      await tab.click('#chat button');
      for (const each of [page, secondTab]) await each.locator('#said', { hasText: words }).waitFor();
    }
    if (process.env.JSITE_SCREENSHOT) await page.screenshot({ path: process.env.JSITE_SCREENSHOT });

    process.kill(-demo.pid, 'SIGINT');
    await demo;
    await page.locator('#link.closed').waitFor();
    assert.deepEqual(servers(), []);
    assert.deepEqual(
      readdirSync('/tmp').filter((name) => name.startsWith('jsite-demo')),
      [],
    );
    assert.deepEqual(
      [existsSync('/sss'), readdirSync('/home'), readFileSync('/etc/hosts', 'utf8')],
      [false, homes, hosts],
    );
  });
}
