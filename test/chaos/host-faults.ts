import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { connect, request } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { daemons, deleteRunFolder, jsite, jsiteOk, masters, mountAt, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';
import { anything, nginxWrapper } from './process-faults.ts';

export const startWords = ['127.0.0.1', '--nginx', nginxWrapper];
const problems = async () => (await status()).problems.join('\n');
let round = 0;

async function reloadWithChanges({ site }) {
  writeFiles(`/home/${site}`, { 'site.cfg': `add_header X-Round ${++round};` });
  if (existsSync('/home/passing.test')) rmSync('/home/passing.test', { recursive: true });
  else addSite('passing.test');
  await jsiteOk();
  assert.equal((await request(`http://${site}/`)).headers['x-round'], String(round));
}

function fill(file) {
  assert.throws(
    () => {
      for (const chunk = Buffer.alloc(2 ** 20); ; ) writeFileSync(file, chunk, { flag: 'a' });
    },
    { code: 'ENOSPC' },
  );
}

const stubborn = sh(`
trap '' TERM HUP INT
(setsid sh -c 'sleep 1000 &' &) </dev/null >/dev/null 2>&1
setsid sleep 1000 </dev/null >/dev/null 2>&1 &
${plainText}
[ -z "$HTTP_UPGRADE" ] || exec sleep 1000`);

export const hostFaults = {
  'reloads with real changes': {
    async run(context) {
      for (let left = 3; left > 0; left--) await reloadWithChanges(context);
    },
  },

  'a listener moved': {
    async run() {
      const elsewhere = () => request('http://a.test/', { address: '127.0.0.2' });
      await jsiteOk(['*']);
      assert.equal((await elsewhere()).text, 'a.test');
      await jsiteOk(['127.0.0.1']);
      await assert.rejects(elsewhere(), { code: 'ECONNREFUSED' });
    },
  },

  'another nginx binary': {
    async run() {
      for (const binary of ['/usr/sbin/nginx', nginxWrapper]) {
        const { pid } = (await status()).nginx;
        await jsiteOk(['--nginx', binary]);
        assert.notEqual((await status()).nginx.pid, pid);
      }
    },
  },

  'a new port is taken': {
    async run() {
      const squatter = createServer().listen(81, '127.0.0.1');
      await once(squatter, 'listening');
      const { exitCode, stderr } = await jsite(['127.0.0.1', '127.0.0.1:81']);
      squatter.close();
      assert.equal(exitCode, 1);
      assert.match(stderr, /127\.0\.0\.1:81 is already in use/);
      await jsiteOk();
    },
  },

  'too few places for awake workers': {
    async run({ load }) {
      addSite('sleeper.test', programs({ hello: sh(`${plainText}; printf hello`) }));
      writeFileSync('/etc/jsite.toml', 'awake_workers = 1');
      await jsiteOk();
      assert.equal((await request('http://sleeper.test/cgi/hello')).text, 'hello');
      await load.flowing();
      for (const path of ['/etc/jsite.toml', '/home/sleeper.test']) rmSync(path, { recursive: true });
      await jsiteOk();
    },
  },

  'the run root full': {
    async run({ load }) {
      fill('/sss/filler');
      assert.match(await problems(), /\/sss is full/);
      await load.flowing();
      await jsiteOk();
      assert.equal(await problems(), '');
      rmSync('/sss/filler');
      // Or each round would double the mount.
      execSync('mount -o remount,size=100m /sss');
    },
  },

  'the run folder deleted': {
    async run() {
      const { generation } = await status();
      await deleteRunFolder();
      await until(async () => (await status()).generation > generation);
      // The text server notices by itself that its socket has gone, and is started again.
      await until(async () => existsSync('/sss/jsite/text.sock') && (await status()).text.state === 'running');
      return ({ kind }) => kind !== 'static';
    },
  },

  'the log disk full': {
    async run(context) {
      fill('/var/log/filler');
      assert.match(await problems(), /disk of \/var\/log\/jsite is full/);
      await reloadWithChanges(context);
      await context.load.flowing();
      rmSync('/var/log/filler');
      assert.equal(await problems(), '');
    },
  },

  'a quit with programs that ignore SIGTERM, double-fork and call setsid': {
    endsKeeper: true,
    async run({ site }) {
      writeFiles(`/home/${site}`, programs({ stubborn }));
      assert.equal((await request(`http://${site}/cgi/stubborn`)).status, 200);
      await connect(`ws://${site}/wsx/stubborn`);
      await until(() => daemons().filter(({ command }) => command === 'sleep 1000').length === 5);
      await jsiteOk(['-q']);
      assert.deepEqual([daemons(), mountAt('/sss')], [[], undefined]);
      await jsiteOk(startWords);
      return anything;
    },
  },

  'starts, reloads and quits race': {
    endsKeeper: true,
    async run({ pick }) {
      const racers = Array.from({ length: 6 }, () => jsite(pick([['-q'], startWords, startWords, ['--status']])));
      for (const { timedOut, exitCode, stderr } of await Promise.all(racers)) {
        assert.ok(!timedOut && (exitCode !== 1 || /told to quit/.test(stderr)), stderr);
      }
      const named = daemons().filter(({ command }) => command.endsWith('supervisor.cjs'));
      // A child bears its parent's name until it executes its own program.
      const supervisors = named.filter(({ parent }) => !named.some(({ pid }) => pid === parent));
      assert.ok(
        supervisors.length <= 1 && masters().length === supervisors.length,
        JSON.stringify([supervisors, masters()]),
      );
      await jsiteOk(startWords);
      return anything;
    },
  },
};
