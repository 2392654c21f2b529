import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { execa } from 'execa';
import { installedFile } from '../../src/installation/installed-file.ts';
import { request } from '../support/clients.ts';
import { addSite, addUser } from '../support/homes.ts';
import { jsiteOk, status } from '../support/jsite.ts';
import { until } from '../support/until.ts';

const example = (language) =>
  new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 's').exec(readFileSync('docs/text.md', 'utf8'))[1];
addSite('a.test', {
  'site.toml': 'locale = "negotiate"\n',
  'site.bin/greet': example('js'),
  'site.bin/python': `#!/usr/bin/env python3\nprint('Content-Type: text/plain\\n')\n${example('python')}`,
  'site.bin/shell': `#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\n'\n${example('sh')}`,
});
const manage = (words, options = {}) => execa(process.execPath, [installedFile('jsite-text.js'), ...words], options);
const greeting = async (language) =>
  (await request('http://a.test/cgi/greet', { headers: { 'accept-language': language } })).text;

// jsite and Node both lie where no site owner can read.
execSync(
  `mkdir -p /root/jsite && cp -r package.json dist ${process.execPath} /root/jsite && ln -s "$PWD/node_modules" /root/jsite`,
);
await manage(['set', '.welcome.shop.acme', 'de', 'Willkommen']);
await execa('/root/jsite/node', ['/root/jsite/dist/jsite.js', '127.0.0.1']);
after(() => jsiteOk(['-q']));

test('one program answers in German or English, though its owner can read neither jsite nor Node', async () => {
  assert.deepEqual([await greeting('de-DE,de;q=0.9'), await greeting('en-GB')], ['Willkommen', 'Welcome']);
  assert.match((await request('http://a.test/cgi/greet')).headers.vary, /Accept-Language/);
});

test("an owner who runs jsite-text is told that the database is not the host's", async () => {
  const { uid, gid } = addUser('a-test');
  const { stderr } = await manage(['set', '.welcome.shop.acme', 'de', 'Hallo'], {
    uid,
    gid,
    env: { HOME: '/home/a.test' },
  });
  assert.match(stderr, /your own database in \/home\/a\.test.*run it as root/);
  assert.equal(await greeting('de'), 'Willkommen');
});

test('a file that does not exist is named', async () => {
  await assert.rejects(manage(['import', 'absent.po']), { stderr: /absent\.po does not exist/ });
  await assert.rejects(execa('/sss/jsite/bin/jsite-run', ['absent.js']), { stderr: /absent\.js does not exist/ });
});

test("the manual's shell and Python clients work", async () => {
  assert.equal((await request('http://a.test/cgi/python')).text, 'Willkommen\n');
  assert.equal((await request('http://a.test/cgi/shell')).text, '{"text":"Willkommen"}\n');
});

test('the server is not root, and an owner cannot reach its files', async () => {
  assert.match(readFileSync(`/proc/${(await status()).text.pid}/status`, 'utf8'), /^Uid:(\t65533){4}$/m);
  const { uid, gid } = addUser('a-test');
  await assert.rejects(
    execa('sh', ['-c', ': >> /var/lib/jsite/text/data.mdb'], { uid, gid, cwd: '/' }),
    /Permission denied/,
  );
});

test('programs get default text while the server is down, and translations once it is back', async () => {
  const { pid, text } = await status();
  // A stopped supervisor cannot restart it.
  process.kill(pid, 'SIGSTOP');
  process.kill(text.pid, 'SIGKILL');
  try {
    const { stdout } = await execa('/sss/jsite/bin/jsite-run', ['/home/a.test/site.bin/greet'], {
      env: { LANGUAGE: 'de' },
    });
    assert.match(stdout, /Welcome$/);
  } finally {
    process.kill(pid, 'SIGCONT');
  }
  await until(async () => (await greeting('de')) === 'Willkommen');
});

test('killing the server or the importer in mid-import leaves all of the import or none', async () => {
  const size = 20_000;
  const input = (domain) =>
    JSON.stringify({
      texts: Object.fromEntries(Array.from({ length: size }, (_, n) => [`.t${n}${domain}`, { de: 'x' }])),
    });
  const count = async (domain) => (await manage(['list', domain], { lines: true })).stdout.length;
  const hasOpened = ({ pid }) => readFileSync(`/proc/${pid}/maps`, 'utf8').includes('data.mdb');

  const finished = manage(['import', '-'], { input: input('.one.org') });
  await until(() => finished.exitCode !== null || hasOpened(finished));
  process.kill((await status()).text.pid, 'SIGKILL');
  await finished;
  assert.equal(await count('.one.org'), size);

  const killed = manage(['import', '-'], { input: input('.two.org'), reject: false });
  await until(() => killed.exitCode !== null || hasOpened(killed));
  killed.kill('SIGKILL');
  await killed;
  assert.ok([0, size].includes(await count('.two.org')));
  await until(async () => (await greeting('de')) === 'Willkommen');
});
