import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync, spawn } from 'node:child_process';
import { existsSync, readFileSync, renameSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { connect, request } from '../support/clients.ts';
import { addHome, addSite, addUser, link } from '../support/homes.ts';
import { jsiteOk, status } from '../support/jsite.ts';
import { until } from '../support/until.ts';

const page = async (host, path = '/', options = {}) => (await request(`http://${host}${path}`, options)).text;
const code = async (url) => (await request(url)).status;
const who = '#!/bin/sh\nprintf "Content-Type: text/plain\\n\\n$(id -un) $SCRIPT_NAME $REMOTE_ADDR $SERVER_PORT"\n';
const longName = `${['a', 'b', 'c'].map((letter) => letter.repeat(63)).join('.')}.${'d'.repeat(61)}`;
const phpBlock = String.raw`location ~ [^/]\.php(/|$) { fastcgi_split_path_info ^(.+?\.php)(/.*)$; try_files $document_root$fastcgi_script_name = 404; fastcgi_pass unix:/var/run/php5-fpm.sock; fastcgi_index index.php; }`;

addSite('example.com', {
  'site/app.js': 'let x;'.repeat(200),
  'site/.env': 'secret',
  'site/.well-known/security.txt': 'contact',
  'site/shared.html': link('/home/example.net/site/index.html'),
  'site.bin/who': who,
  'site.bin/referer': '#!/bin/sh\nprintf "Status:\\nLocation: \\nContent-Type: text/plain\\n\\n$HTTP_REFERER"\n',
});
addSite('example.net');
addSite('shop.example.com', { 'site.toml': '\ufeffwhom = false\r\n' });
addSite('bücher.test', {}, 'books');
addSite(longName, {}, 'long');
addSite('example.org?old', {}, 'noname');
addHome('mirror.test', 'mirror', { site: link('/home/example.net/site'), 'site.access.log': link('/dev/null') });
symlinkSync('example.net', '/home/twin.test');
for (const name of ['one.test', 'two.test'])
  symlinkSync('/var/log/jsite/shared.log', `${addSite(name)}/site.access.log`);
addSite('ssi.test', {
  'site/home.html': '<!--# include virtual="/index.html" -->!',
  'site.cfg': Buffer.from('\ufeff# größe\rssi on;\r\nindex home.html;\r\nclient_max_body_size 1k;', 'utf16le'),
});
addSite('whole.test', {
  'public/index.html': 'public',
  'site.cfg':
    '# mine\nserver { listen 80; server_name whole.test; root public; }\nserver { server_name www.whole.test; return 301 http://whole.test/; }',
});
addSite('narrow.example.com', { 'site.cfg': 'server { server_name narrow.example.com; }' });
writeFileSync(`${addSite('roots.test')}/site.cfg`, 'server { listen 80; return 200 trusted; }');
addSite('php.test', {
  'site.cfg': phpBlock,
  'site.bin/hi.php': '<?php echo "php", $_SERVER["PATH_INFO"], $_SERVER["HTTP_PROXY"] ?? "";',
});
addHome('fred', 'fred', {
  'whom/index.html': 'fred',
  'whom/.hidden': '',
  'whom.bin/who': who,
  'whom.bin/cat': '#!/bin/sh\nexec cat\n',
});

writeFileSync(
  '/tmp/fpm.conf',
  '[global]\nerror_log=/tmp/fpm.log\n[www]\nuser=nobody\ngroup=nogroup\nlisten=/run/php5-fpm.sock\nlisten.mode=0666\npm=static\npm.max_children=1\n',
);
const fpm = spawn(
  execSync('ls /usr/sbin/php-fpm?*', { encoding: 'utf8' }).split('\n')[0],
  ['-F', '-y', '/tmp/fpm.conf'],
  { stdio: 'ignore' },
);
writeFileSync('/etc/jsite.toml', 'links = "any"\n');
const started = await jsiteOk(['127.0.0.1']);
after(() => {
  fpm.kill();
  return jsiteOk(['-q']);
});

test('a site answers to its wildcards in any case, and its own folder beats them', async () => {
  const expected = {
    'WWW.Example.COM': 'example.com',
    'example.com.localhost': 'example.com',
    'example.org': 'example.com',
    'example.net': 'example.net',
    'www.example.net': 'example.net',
    'a.shop.example.com': 'shop.example.com',
    'xn--bcher-kva.test': 'bücher.test',
    [longName]: longName,
  };
  for (const [host, site] of Object.entries(expected)) assert.equal(await page(host), site);
  assert.match(started.stderr, /^jsite: \/home\/example\.org\?old is skipped: its name is no host name[^\n]*$/);
});

test("the host's name and unknown names get the manual, and its links lead somewhere", async () => {
  const index = await page('testhost');
  assert.equal(await page('unknown.invalid'), index);
  const pages = {};
  const pageOf = (name) => (pages[name] ??= page('testhost', `/${name}`));
  for (const [, name] of index.matchAll(/href="([\w-]+\.html)"/g)) {
    for (const [, target, anchor] of (await pageOf(name)).matchAll(/href="([\w-]+\.html)?(?:#([\w-]+))?"/g)) {
      assert.match(await pageOf(target ?? name), new RegExp(anchor ? `id="${anchor}"` : '<nav>'), `${name}: ${target}`);
    }
  }
});

test('files come with types, gzip, ranges and validators', async () => {
  const get = (headers) => request('http://example.com/app.js', { headers });
  const { headers } = await get({ 'accept-encoding': 'gzip' });
  assert.deepEqual([headers['content-type'], headers['content-encoding']], ['text/javascript', 'gzip']);
  assert.equal((await get({ range: 'bytes=0-2' })).text, 'let');
  assert.equal((await get({ 'if-none-match': (await get({})).headers.etag })).status, 304);
});

test('dot files, programs and the rest of the home are not served as files', async () => {
  for (const path of ['/.env', '/site.bin/who', '/site.error.log'])
    assert.equal(await code(`http://example.com${path}`), 404);
  assert.equal(await code('http://example.com/../site.bin/who'), 400);
  assert.equal(await page('example.com', '/.well-known/security.txt'), 'contact');
});

test("repeated request headers are joined, and a program's empty header counts as not sent", async () => {
  const { status, text } = await request('http://example.com/cgi/referer', { headers: { referer: ['a', 'b'] } });
  assert.deepEqual([status, text], [200, 'a, b']);
});

test('a file, a site folder and a home may each be a link', async () => {
  assert.deepEqual(
    [await page('example.com', '/shared.html'), await page('mirror.test'), await page('twin.test')],
    Array(3).fill('example.net'),
  );
});

test("logs are the owner's, may be shared, and are reopened on SIGUSR1", async () => {
  const log = '/home/example.com/site.access.log';
  const logged = (file, word) => until(() => readFileSync(file, 'utf8').includes(word));
  await Promise.all([page('example.com', '/?before'), page('one.test', '/?one'), page('two.test', '/?two')]);
  await Promise.all([
    logged(log, 'before'),
    logged('/var/log/jsite/shared.log', '?one'),
    logged('/var/log/jsite/shared.log', '?two'),
  ]);
  renameSync(log, `${log}.1`);
  const { pid, generation } = await status();
  process.kill(pid, 'SIGUSR1');
  await until(async () => (await status()).generation > generation);
  await page('example.com', '/?after');
  await logged(log, 'after');
  assert.equal(statSync(log).uid, addUser('example-com').uid);
});

test('whom pages and programs are on every site that does not opt out, and run as their user', async () => {
  assert.deepEqual([await page('example.com', '/=fred/'), await page('example.net', '/=fred/')], ['fred', 'fred']);
  assert.equal((await request('http://example.com/=fred')).headers.location, '/=fred/');
  assert.equal(
    await page('example.com', '/=fred/cgi/who/x', { localAddress: '127.0.0.5' }),
    'fred /=fred/cgi/who 127.0.0.5 80',
  );
  assert.equal(await (await connect('ws://example.com/=fred/wsx/cat/')).ask('hi'), 'hi');
  for (const url of ['shop.example.com/=fred/', 'example.com/=fred/.hidden', 'example.com/=nobody/'])
    assert.equal(await code(`http://${url}`), 404);
});

test("site.cfg adds to the site's block, in any encoding, and wins over jsite's own lines", async () => {
  assert.equal(await page('ssi.test'), 'ssi.test!');
  assert.equal((await request('http://ssi.test/cgi/x', { method: 'POST', body: 'x'.repeat(2000) })).status, 413);
});

test('a site.cfg that starts with server replaces the block', async () => {
  assert.deepEqual([await page('whole.test'), await code('http://www.whole.test/')], ['public', 301]);
});

test("a name that whole blocks leave out does not fall to another site's wildcard", async () => {
  assert.deepEqual(
    [await page('narrow.example.com'), await code('http://www.narrow.example.com/')],
    ['narrow.example.com', 404],
  );
});

test("root's own server block answers on jsite's addresses", async () => {
  assert.equal(await page('roots.test'), 'trusted');
});

test('the PHP block runs scripts from site.bin, and a missing one is 404', async () => {
  await until(() => existsSync('/run/php5-fpm.sock'));
  assert.equal(await page('php.test', '/hi.php/more', { headers: { proxy: 'evil' } }), 'php/more');
  assert.equal(await code('http://php.test/none.php'), 404);
});

test('-a keeps one block in a bind-mounted hosts file, and every other byte', async () => {
  const own = '127.0.0.1 localhost\r\n# caf\xe9\n';
  writeFileSync('/tmp/hosts', own, 'latin1');
  execSync('mount --bind /tmp/hosts /etc/hosts');
  await jsiteOk(['127.0.0.1', '-a']);
  addSite('late.test');
  await jsiteOk(['-a']);
  const hosts = readFileSync('/tmp/hosts', 'latin1');
  assert.deepEqual([hosts.slice(0, own.length), hosts.match(/BEGIN/g).length], [own, 1]);
  assert.equal(await (await fetch('http://lcl.late.test/')).text(), 'late.test');
});
