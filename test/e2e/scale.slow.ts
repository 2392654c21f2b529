import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { afterEach, test } from 'node:test';
import { execa } from 'execa';
import { request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { command, daemons, jsiteOk, siteStatus } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';

const files = programs({ hi: sh(`${plainText}; echo "$QUERY_STRING"`) });
const hi = async (site, word) => assert.equal((await request(`http://${site}/cgi/hi?${word}`)).text, `${word}\n`);

afterEach(() => jsiteOk(['-q']));

test('no request is lost while a worker falls asleep and another wakes', async () => {
  addSite('drowsy.test', { ...files, 'site.toml': '[limits]\nidle = 0.01\n' });
  await jsiteOk(['127.0.0.1']);
  const pids = new Set();
  for (let round = 0; pids.size < 6; round++) {
    await hi('drowsy.test', round);
    const { cgi } = await until(async () => {
      const site = await siteStatus('drowsy.test');
      return site.cgi.running === 0 && site;
    });
    assert.equal(cgi.restarts, 0);
    pids.add(cgi.pid);
    if (round % 2) await until(async () => (await siteStatus('drowsy.test')).cgi.state === 'asleep');
  }
});

test('a busy site gets a second CGI worker within its limits, and loses it again', async () => {
  writeFileSync('/etc/jsite.toml', '[limits]\ncgi_workers = 2\n');
  const hold = sh(`echo >> ../held; until [ -e ../go ]; do sleep 0.2; done; ${plainText}`);
  addSite('busy.test', { ...files, ...programs({ hold }) });
  await jsiteOk(['127.0.0.1']);
  const cgi = async () => (await siteStatus('busy.test')).cgi;
  let loading = true;
  const clients = Array.from({ length: 16 }, async () => {
    for (let count = 0; loading; count++) await hi('busy.test', count);
  });
  await until(async () => (await cgi()).pids.length === 2);
  loading = false;
  await Promise.all(clients);

  const held = Array.from({ length: 48 }, () => request('http://busy.test/cgi/hold'));
  const { running } = await until(async () => {
    const now = await cgi();
    return now.running + now.queued === 48 && now;
  });
  assert.ok(running <= 32, `${running} programs ran at once`);
  writeFileSync('/home/busy.test/go', '');
  assert.deepEqual(new Set((await Promise.all(held)).map(({ status }) => status)), new Set([200]));

  await until(async () => {
    await hi('busy.test', 'still');
    return (await cgi()).pids.length === 1;
  });
  assert.equal((await cgi()).restarts, 0);
});

test('1,000 sites start and reload under a soft limit of 1,024 open files, with no process of their own', async () => {
  for (let index = 0; index < 1000; index++) addSite(`site${index}.test`, files, `owner${index % 20}`);
  await execa('prlimit', ['--nofile=1024:', process.execPath, command, '127.0.0.1']);
  await jsiteOk();
  const others = () => daemons().filter((each) => !each.command.startsWith('nginx'));
  await until(() => others().length <= 4, 'only the keeper, the supervisor, the text server and a spare worker');
  assert.doesNotMatch(readFileSync('/var/log/jsite/nginx.log', 'utf8'), /warn|emerg|alert/);
  // More than may start at once.
  await Promise.all(Array.from({ length: 12 }, (_, index) => hi(`site${index * 90}.test`, index)));
});

test('a hard limit that cannot be raised and is too low is named', async () => {
  const words = ['--nofile=1024', 'setpriv', '--bounding-set=-sys_resource', process.execPath, command, '127.0.0.1'];
  const { exitCode, stderr } = await execa('prlimit', words, { reject: false });
  assert.equal(exitCode, 1);
  assert.match(stderr, /sites need at least \d+ open files, and the hard limit is 1024/);
});
