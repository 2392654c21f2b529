import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { appendFileSync, statSync, writeFileSync } from 'node:fs';
import { after, before, test } from 'node:test';
import { request } from '../support/clients.ts';
import { addHome, addSite, addUser } from '../support/homes.ts';
import { jsiteOk, siteStatus } from '../support/jsite.ts';
import { logged, plainText, programs, sh } from '../support/programs.ts';

const who = sh(`${plainText}; echo $(id -un) $(id -Gn) $(umask); cat "$QUERY_STRING" 2>/dev/null`);
const get = async (url) => (await request(`http://${url}`)).text.trim();
const statusOf = async (url) => (await request(`http://${url}`)).status;
const latin1 = (text) => Buffer.from(text, 'latin1');

/** A site with the programs `who` and `sub/who`, which root's script then changes. */
function site(name, script, files = {}) {
  execSync(script, { cwd: addSite(`${name}.test`, { ...programs({ who, 'sub/who': who }), ...files }, name) });
}

for (const name of ['stranger', 'member']) addUser(name);
appendFileSync('/etc/group', 'crew:x:30000:member\nreaders:x:30001:www-data\n');
execSync("sed -i '/^www-data:/s/$/joined/' /etc/group");

site('acl', 'chmod 750 . && setfacl -m u:www-data:x .');
site('grouped', 'chgrp readers . && chmod 750 .');
site('web', 'chgrp www-data . && chmod 750 .');
site('joined', 'true');
site('nginxs', 'chown -R www-data: .');
site('shut', 'chmod -R o= .');
site('crew', 'chown -R root:crew . && chmod 2775 . site.bin && chown member: site.bin/who && chmod g+w site.bin/who');

const refusals = {
  home: ['chmod 1777 .', /the home is writable by everyone/],
  bin: ['chmod 777 site.bin', /site\.bin is writable by everyone/],
  folder: ['chgrp stranger site.bin/sub && chmod g+w site.bin/sub', /site\.bin\/sub is writable by group/],
  planted: ['chown stranger site.bin/sub/who', /site\.bin\/sub\/who belongs to uid/],
};
for (const [name, [script]] of Object.entries(refusals)) site(name, script);
site('toml', 'chmod 666 site.toml', { 'site.toml': '[env]\nLD_PRELOAD = "/tmp/x"' });
site('cfg', 'chown stranger site.cfg', { 'site.cfg': 'expires 1h;' });
site('service', 'chmod 777 site.bin', { 'site.toml': '[service.app]\ncommand = ["who"]\npath = "/app/"' });

site('stray', 'true', {
  'site.cfg': Buffer.concat([Buffer.from('\ufeffexpires 1h;\n'), latin1('# café')]),
  'site.toml': Buffer.concat([latin1('# café\n'), Buffer.from('[env]\nWORD = "日本"\n[wsx.who]\n[wsx.chat]')]),
  ...programs({ word: sh(`${plainText}; echo $WORD`) }),
});
writeFileSync('/etc/jsite.toml', latin1('\n# café'));

addHome('hank.h', 'hank', {
  'whom/index.html': 'hank',
  'whom/a b?+%.txt': 'odd',
  'whom/.secret': '',
  'whom.bin/who': who,
});
execSync("sed -i 's|:/home/hank:|:/home/hank.h:|' /etc/passwd");

let started;
before(async () => {
  started = await jsiteOk(['127.0.0.1']);
});
after(() => jsiteOk(['-q']));

test('a private home that lets nginx in, by an ACL or a group, is served with no complaint', async () => {
  for (const name of ['acl.test', 'grouped.test', 'web.test']) {
    assert.equal(await get(`${name}/`), name);
    assert.deepEqual((await siteStatus(name)).problems, []);
  }
});

test("programs get neither nginx's user nor its group, and so cannot read a private home", async () => {
  assert.equal(await get('web.test/cgi/who?/home/acl.test/site/index.html'), 'web web 0022');
  assert.equal(await get('joined.test/cgi/who?/home/web.test/site/index.html'), 'joined joined 0022');
  assert.equal(await get('nginxs.test/cgi/who?/home/acl.test/site/index.html'), 'nobody nogroup 0022');
  assert.match(started.stderr, /nginxs\.test belongs to nginx's user, so its programs run as nobody/);
});

test("in a home of root and a group, members' programs run with the group, and members read the logs", async () => {
  assert.equal(await get('crew.test/cgi/who'), 'nobody crew 0002');
  for (const log of ['access', 'error']) {
    const { gid, mode } = statSync(`/home/crew.test/site.${log}.log`);
    assert.deepEqual([gid, mode & 0o777], [30_000, 0o640]);
  }
});

test('what a stranger can write is not run, and not read as settings', async () => {
  for (const [name, [, reason]] of Object.entries(refusals)) {
    assert.equal(await statusOf(`${name}.test/cgi/sub/who`), 403, name);
    await logged(`${name}.test`, reason);
  }
  assert.match((await siteStatus('bin.test')).warnings.join(), /No program in site\.bin is run/);
  assert.match((await siteStatus('toml.test')).problems.join(), /site\.toml: it is writable by everyone/);
  assert.match((await siteStatus('cfg.test')).problems.join(), /site\.cfg: it belongs to uid/);
  await logged('service.test', /could not be started: .*site\.bin is writable by everyone/);
});

test('stray bytes garble nothing else, and each guess gets a warning, as does [wsx] for no program', async () => {
  assert.equal(await get('stray.test/cgi/word'), '日本');
  const { problems, warnings } = await siteStatus('stray.test');
  assert.deepEqual([problems, warnings.length], [[], 3]);
  for (const warning of [/site\.toml:1: .*not UTF-8/, /site\.cfg:2: .*not UTF-8/, /\[wsx\."chat"\] names no program/])
    assert.match(warnings.join('\n'), warning);
  assert.match(started.stderr, /\/etc\/jsite\.toml:2: .*not UTF-8/);
});

test("whom pages answer to their user's name too", async () => {
  for (const name of ['hank', 'hank.h']) {
    assert.equal(await get(`acl.test/=${name}/`), 'hank');
    assert.equal(await get(`acl.test/=${name}/cgi/who`), 'hank hank 0022');
    assert.equal(await get(`acl.test/=${name}/a%20b%3F+%25.txt`), 'odd');
    assert.equal(await statusOf(`acl.test/=${name}/.secret`), 404);
  }
  assert.equal((await request('http://acl.test/=hank')).status, 301);
  assert.equal(await statusOf('acl.test/=hanky/'), 404);
});

test('the advice for a shut home lets in nginx, and nobody else', async () => {
  const { uid, gid } = addUser('shut');
  assert.equal(await statusOf('shut.test/index.html'), 403);
  execSync((await siteStatus('shut.test')).problems[0].split('run: ')[1], { uid, gid, cwd: '/' });
  execSync('umask 027; echo later > site/later.txt', { uid, gid, cwd: '/home/shut.test' });
  execSync((await siteStatus('toml.test')).problems[0].split('Run: ')[1]);
  await jsiteOk();
  for (const name of ['shut.test', 'toml.test']) assert.deepEqual((await siteStatus(name)).problems, []);
  assert.deepEqual([await get('shut.test/'), await get('shut.test/later.txt')], ['shut.test', 'later']);
  assert.equal(await get('joined.test/cgi/who?/home/shut.test/site/index.html'), 'joined joined 0022');
});
