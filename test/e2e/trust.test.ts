import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { after, test } from 'node:test';
import { execa } from 'execa';
import { certificateFiles } from '../support/certificates.ts';
import { request } from '../support/clients.ts';
import { addSite, addUser, link, writeFiles } from '../support/homes.ts';
import { jsiteOk, siteStatus, status } from '../support/jsite.ts';

const report = { 'site.bin/env': '#!/bin/sh\nprintf "Content-Type: text/plain\\n\\n"; id; env\n' };
const { uid, gid } = addUser('mallory');
const asMallory = (script) => execa('sh', ['-c', script], { uid, gid, cwd: '/', reject: false });
const env = async (url, headers = {}) => (await request(url, { headers })).text;

mkdirSync('/etc/private', { mode: 0o700 });
for (const [name, text] of Object.entries({
  ...certificateFiles('private'),
  cfg: 'add_header X-Secret yes;',
  victim: 'untouched',
})) {
  writeFileSync(`/etc/private/${name}`, text, { mode: 0o600 });
}
const rootsPair = { 'site.crt': link('/etc/private/site.crt'), 'site.key': link('/etc/private/site.key') };

addSite(
  'victim.test',
  {
    ...report,
    htpasswd: 'ann:{PLAIN}pw\n',
    'site.cfg': 'location /cgi/env/admin { auth_basic x; auth_basic_user_file htpasswd; }',
  },
  'victim',
);
execSync('echo staffers:x:3000:victim >> /etc/group');
addSite('includes.test', {
  ...report,
  htpasswd: '',
  'site/index.html': '<!--# include virtual="/cgi/env" -->',
  'site.cfg': 'ssi on; location /cgi/ { auth_basic x; auth_basic_user_file htpasswd; }',
});
chownSync(addSite('roots.test', report), 0, 0);

const refused = {
  'return 200 x; } server { listen 81;': /closes nothing/,
  ['location /cgi/x { }'.repeat(501)]: /over the limit/,
  ['set $a $a$a;'.repeat(11)]: /too many variables/,
  'set $http_upgrade x;': /all sites share/,
  'root /etc;': /"root" must name a path in/,
  'root /home/HOME/../victim.test;': /"root" must name a path in/,
  'location /x { alias /home/HOME/$arg_p; }': /"alias" .*without variables/,
  'include /etc/private/cfg;': /"include" may name only one of/,
  'types { include /etc/private/cfg; }': /"include" may name only one of/,
  'access_log /etc/private/victim;': /"access_log" may name only/,
  'error_log site.error.log debug;': /debug level/,
  'ssl_certificate_key /etc/private/site.key;': /may name only/,
  'location / { perl Evil::run; }': /"perl" is not allowed/,
  'location / { fastcgi_store on; }': /"fastcgi_store" is not allowed/,
  'location / { proxy_pass http://unix:/tmp/../sss/jsite/text.sock; }': /may not reach/,
  'location / { proxy_pass http://$arg_to; }': /variable in its address/,
  'location / { proxy_pass http://0123456789abcdef.cgi; }': /one of jsite's upstreams/,
  'location ~ (?<http_upgrade>.) { }': /all sites share/,
  'server { server_name www.victim.test; }': /may not claim/,
  'server { server_name ~.*; }': /may not claim/,
  'server { listen 80 default_server; }': /may not have "default_server"/,
  'server { listen 8081; }': /only jsite's addresses/,
};
Object.keys(refused).forEach((text, n) => {
  addSite(`m${n}.test`, { 'site.cfg': text.replace('HOME', `m${n}.test`) }, 'mallory');
});
addSite(
  'links.test',
  {
    ...rootsPair,
    'site.cfg': link('/etc/private/cfg'),
    'site.access.log': link('/etc/private/victim'),
    'site.error.log': link('/etc/private/new'),
  },
  'mallory',
);
linkSync('/etc/private/victim', `${addSite('hard.test', {}, 'mallory')}/site.access.log`);
const granted = addSite('granted.test', {}, 'mallory');
for (const [name, { link }] of Object.entries(rootsPair)) symlinkSync(link, `${granted}/${name}`);
writeFileSync(`${granted}/site.cfg`, 'include /etc/private/cfg;');
const relay = addSite(
  'relay.test',
  { 'site.cfg': 'location / { proxy_pass http://unix:/home/relay.test/to:/cgi/env; }' },
  'mallory',
);

await jsiteOk(['127.0.0.1', 'https://127.0.0.1'], { env: { ROOTS_SECRET: 'x' } });
after(() => jsiteOk(['-q']));

test("programs get the owner's ids and groups, and nothing of jsite's", async () => {
  const text = await env('http://victim.test/cgi/env');
  assert.match(text, /^uid=\d+\(victim\) gid=\d+\(victim\) groups=\d+\(victim\),3000\(staffers\)\n/);
  assert.match(text, /^HOME=\/home\/victim\.test$/m);
  assert.doesNotMatch(text, /ROOTS_SECRET|NODE_CHANNEL|X_JSITE/);
});

test("a home of root's runs programs as nobody, with a warning", async () => {
  assert.match(await env('http://roots.test/cgi/env'), /^uid=65534\(nobody\) gid=65534/);
  assert.match((await status()).notices.join(), /roots\.test belongs to root/);
});

test("an owner's site.cfg is refused wherever it reaches beyond the site", async () => {
  const { sites } = await status();
  Object.entries(refused).forEach(([text, message], n) => {
    const { state, problems } = sites.find(({ name }) => name === `m${n}.test`);
    assert.equal(state, 'unavailable', text);
    assert.match(problems[0], message);
  });
});

test("root follows no owner's link to a key, a site.cfg or a log", async () => {
  const { problems } = await siteStatus('links.test');
  assert.deepEqual(
    problems.map((problem) => /site\.[\w.]+/.exec(problem)[0]),
    ['site.cfg', 'site.crt', 'site.access.log', 'site.error.log'],
  );
  assert.match((await siteStatus('hard.test')).problems[0], /site\.access\.log: it cannot be opened/);
  assert.equal(existsSync('/etc/private/new'), false);
});

test("root's links and root's site.cfg are trusted, until others can write it", async () => {
  assert.equal((await request('https://granted.test/')).headers['x-secret'], 'yes');
  chmodSync(`${granted}/site.cfg`, 0o664);
  await jsiteOk();
  assert.match((await siteStatus('granted.test')).problems[0], /"include" may name only one of/);
});

test('an owner reaches no backend or control socket, not even by way of nginx', async () => {
  const sockets = readdirSync('/sss/jsite/sockets').map((name) => `/sss/jsite/sockets/${name}`);
  for (const socket of [sockets[0], '/sss/jsite/control.sock', '/sss/jsite/nginx/generation.sock']) {
    assert.match((await asMallory(`nc -zU ${socket}`)).stderr, /Permission denied/);
  }
  assert.match((await asMallory('cat /sss/jsite/nginx.conf')).stderr, /Permission denied/);
  const [, victims] = /server_name victim\.test .*?http:..(\w+\.cgi)/s.exec(
    readFileSync('/sss/jsite/nginx.conf', 'utf8'),
  );
  writeFiles(relay, { to: link(`/sss/jsite/sockets/${victims}`) });
  assert.equal((await request('http://relay.test/')).status, 403);
  await asMallory('rm /home/relay.test/to');
});

test('a client cannot forge its address, user, scheme or a proxy', async () => {
  const authorization = `Basic ${btoa('ann:pw')}`;
  const forged = {
    authorization,
    proxy: 'evil',
    'x-jsite-remote-addr': '9.9.9.9',
    'x-jsite-remote-user': 'root',
    'x-jsite-scheme': 'https',
  };
  const text = await env('http://victim.test/cgi/env', forged);
  assert.match(text, /^REMOTE_ADDR=127\.0\.0\.1$/m);
  assert.doesNotMatch(text, /^(REMOTE_USER=.|HTTPS=on|HTTP_PROXY)/m);
  assert.equal((await request('http://victim.test/cgi/env/admin')).status, 401);
  assert.match(await env('http://victim.test/cgi/env/admin', forged), /^REMOTE_USER=ann$/m);
  const included = await env('http://includes.test/', forged);
  assert.deepEqual([/^REMOTE_ADDR=/m.test(included), /^REMOTE_USER=/m.test(included)], [true, false]);
});

test('hostile names stay text on the terminal', async () => {
  mkdirSync('/home/\x1b[31m";}/site', { recursive: true });
  assert.match((await jsiteOk()).stderr, /\\x1b\[31m";\} is skipped/);
});
