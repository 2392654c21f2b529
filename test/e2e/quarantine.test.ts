import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { certificateFiles } from '../support/certificates.ts';
import { request } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { jsite, jsiteOk, siteStatus } from '../support/jsite.ts';

const pair = certificateFiles('good.test');
const broken = {
  semicolon: [{ 'site.cfg': 'ssi on;\n\nexpires 1h' }, /site\.cfg:3: "expires" needs a ";"/],
  value: [{ 'site.cfg': '# a\nssi maybe;' }, /site\.cfg:2: nginx refuses it: invalid value "maybe"/],
  variable: [{ 'site.cfg': 'return 200 $nothing;' }, /site\.cfg:1: nginx refuses it: unknown "nothing" variable/],
  regex: [{ 'site.cfg': 'location ~ ( { }' }, /site\.cfg:1: nginx refuses it/],
  module: [{ 'site.cfg': 'load_module x.so;' }, /site\.cfg:1: "load_module" is not allowed: jsite loads no modules/],
  huge: [{ 'site.cfg': '#'.repeat(2 ** 20 + 1) }, /site\.cfg: it is larger than 1 MiB/],
  fifo: [{}, /site\.cfg: it is not a regular file/],
  toml: [{ 'site.toml': '\nwhom = nope' }, /site\.toml:2: /],
  typo: [{ 'site.toml': '[limits]\ncgi_timout = 5' }, /site\.toml:2: limits\.cgi_timout.*Did you mean "cgi_timeout"/],
  greedy: [{ 'site.toml': '[limits]\ncgi_queue = 11' }, /site\.toml:2: cgi_queue may be at most 10/],
  keyless: [{ 'site.crt': pair['site.crt'] }, /site\.key: it is missing/, 200],
  short: [{ ...pair, 'site.crt': pair['site.crt'].slice(0, 200) }, /site\.crt: it is cut short/, 200],
  mismatch: [{ ...pair, 'site.key': certificateFiles('other')['site.key'] }, /site\.key: it is not the key/, 200],
  weak: [certificateFiles('weak.test', ['rsa:512']), /site\.crt: nginx refuses it.*too small/, 200],
  closed: [{}, /setfacl -m u:www-data:x \/home\/closed\.test/, 403],
};
addSite('good.test', { ...pair, 'site.cfg': 'add_header X-Version 1;' });
for (const [name, [files]] of Object.entries(broken)) addSite(`${name}.test`, files);
execSync('mkfifo /home/fifo.test/site.cfg');
chmodSync('/home/closed.test', 0o700);
writeFileSync('/etc/jsite.toml', '[sites."greedy.test".limits]\ncgi_queue = 10\n');
after(() => jsiteOk(['-q']));

test('a cold start serves the good site, and explains each broken one to its owner', async () => {
  const { stderr } = await jsiteOk(['127.0.0.2']);
  assert.equal((await request('https://good.test/', { address: '127.0.0.2' })).text, 'good.test');
  for (const [name, [, message, status = 503]] of Object.entries(broken)) {
    const { problems } = await siteStatus(`${name}.test`);
    assert.equal(problems.length, 1, `${name}: ${problems}`);
    for (const told of [problems[0], stderr, readFileSync(`/home/${name}.test/site.error.log`, 'utf8')])
      assert.match(told, message);
    assert.equal((await request(`http://${name}.test/`, { address: '127.0.0.2' })).status, status, name);
  }
  assert.doesNotMatch(stderr, /\/sss|nginx\.conf/);
  assert.equal((await jsite(['-t'])).exitCode, 1);
  execSync('cd /home && mv good.test /tmp && rm -r *.test && mv /tmp/good.test .');
});

test('a site that breaks keeps its last good files, also after a restart, until it is mended', async () => {
  const served = async () => [
    (await request('https://good.test/', { address: '127.0.0.2' })).headers['x-version'],
    (await siteStatus('good.test')).state,
  ];
  writeFiles('/home/good.test', { 'site.cfg': 'add_header X-Version;', 'site.key': 'gone' });
  await jsiteOk();
  assert.deepEqual(await served(), ['1', 'stale']);
  await jsiteOk(['-q']);
  await jsiteOk(['127.0.0.2']);
  assert.deepEqual(await served(), ['1', 'stale']);
  writeFiles('/home/good.test', { ...pair, 'site.cfg': 'add_header X-Version 2;' });
  await jsiteOk();
  assert.deepEqual(await served(), ['2', 'serving']);
});

test("a limit that the administrator lowers beneath an owner's does not break the site", async () => {
  writeFiles('/home/good.test', { 'site.toml': '[limits]\nbody = 5000' });
  await jsiteOk();
  writeFileSync('/etc/jsite.toml', 'links = "any"\n[limits]\nbody = 10\n');
  assert.equal((await jsiteOk()).stderr, '');
  const post = { address: '127.0.0.2', method: 'POST', body: 'x'.repeat(11) };
  assert.equal((await request('http://good.test/cgi/x', post)).status, 413);
});

test("a mistake in the administrator's settings fails the reload, and names the line and the near key", async () => {
  writeFileSync('/etc/jsite.toml', '[limits]\ngrase = 1\n');
  const { exitCode, stderr } = await jsite();
  assert.equal(exitCode, 1);
  assert.match(stderr, /\/etc\/jsite\.toml:2: .*Did you mean "grace"/);
});
