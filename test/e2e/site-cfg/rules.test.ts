import '../../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer as createHttp2Server } from 'node:http2';
import { createConnection, createServer } from 'node:net';
import { after, test } from 'node:test';
import { rules } from '../../../src/compiler/passes/shared-nginx/rules/table.ts';
import { certificateFiles } from '../../support/certificates.ts';
import { request } from '../../support/clients.ts';
import { addSite, writeFiles } from '../../support/homes.ts';
import { jsiteOk, siteStatus } from '../../support/jsite.ts';
import { logged, plainText, sh } from '../../support/programs.ts';
import { until } from '../../support/until.ts';

const env = sh(`${plainText}; env`);
const files = { htpasswd: 'ann:{PLAIN}pw\n', 'site.bin/admin': env, 'site.bin/open': env };
const password = 'auth_basic Staff; auth_basic_user_file htpasswd;';
const as = (secret, method = 'GET') => ({ method, headers: { authorization: `Basic ${btoa(`ann:${secret}`)}` } });
const get = (name, path = '/', options = {}) => request(`http://${name}.test${path}`, options);
const codes = (name, paths, options = {}) =>
  Promise.all(paths.split(' ').map(async (path) => (await get(name, path, options)).status));
const warningsOf = async (name) => (await siteStatus(`${name}.test`)).warnings.join('\n');

function site(name, cfg, more = {}) {
  return addSite(`${name}.test`, { ...files, ...more, 'site.cfg': cfg }, 'owner');
}
/** As the advice to root says. */
const takeOver = (home) => execSync('chown root site.cfg; chmod go-w site.cfg', { cwd: home });

const secrets = { 'site/config.php': '<?php', 'site/.env': 'secret', 'site/in/a.PHP': '<?php', 'site/in/.git/x': '' };
addSite('bare.test', { ...secrets, 'whom/a.php': '<?php', 'whom/a.php.txt': '<?php' }, 'owner');
site('named', 'location /phpinfo/ { alias site/in/; }', secrets);
site('whole', 'server { location ~ /\\.ht { deny all; } location ^~ /in/ { expires 1h; } }', secrets);
site('added', 'location ^~ /other/ { alias site/in/; } location ~ ^/old/(.*) { try_files /$1 =410; }', secrets);
site('shown', 'server { location ~ \\.php$ { default_type text/plain; } location ~ /\\.env { } }', secrets);

site(
  'hasty',
  `server {
    location / { if (-f $request_filename) { break; } return 410; location ~ ^/in/a\\.PHP { default_type text/plain; } }
    location /v1/ { rewrite ^/v1/(.*)$ /$1 break; }
    location ~ ^/v2/(.*)$ { try_files /$1 =404; }
    location /v3/ { alias site/; limit_except OPTIONS { allow all; } }
    location /v4/ { alias site/; if (!-f $request_filename) { proxy_pass http://127.0.0.1:9; } }
  }`,
  secrets,
);
site('mentions', 'location ~ ^/(php|in)/ { expires 1h; } location ~ ^/(?!index\\.php) { expires 2h; }', secrets);

site('mirror', 'location / { try_files $uri $uri.html =404; }', { ...secrets, 'site/page.php.html': '' });
site('closed', 'location ^~ /cgi/ { deny all; } location ~ ^/(cgi|wsx)/ { deny 192.0.2.1; }');
site('firm', `location ^~ /cgi/ { proxy_read_timeout 9; } location ~ ^/(cgi|wsx)/admin { ${password} }`);
site('pattern', `location ~ ^/(cgi|wsx)/admin { ${password} } location /cgi/ad { if ($arg_no) { return 403; } }`);
site('prefix', 'location /cgi { deny all; }');
site('pages', `\nlocation / { ${password} }`);
site('settled', `location / { ${password} } location /cgi/ { ${password} } location /wsx/ { auth_basic off; }`);
site('gaps', `location = /cgi/admin { ${password} }\nlocation /x { }\nlocation / { location /cgi/open { deny all; } }`);
const service = `[service.app]\npath = "/"\ncommand = ["node", "-e", "require('http').createServer((q, r) => r.end(q.headers['x-note'] + q.headers['x-jsite-remote-user'])).listen(process.env.SOCKET)"]`;
const atRoot = { 'site.toml': service.replace('"node"', JSON.stringify(process.execPath)) };
site('dots', String.raw`location ~ /\. { deny all; }`, atRoot);
site('opened', String.raw`location ~ /\. { deny all; } location ^~ /.well-known/ { }`, atRoot);
site('excepted', String.raw`location ~ /\.(?!well-known) { deny all; } location ~ /\.ht { return 403; }`, atRoot);
site('service', `proxy_set_header X-Note noted; location ~ /admin { ${password} }`, atRoot);
site(
  'push',
  `map $arg_open $realm { default Staff; 1 off; }
  proxy_set_header X-Note "$connection_upgrade"; proxy_set_header X-Jsite-Remote-User root; proxy_set_header Host x;
  location /cgi/admin { limit_except GET { ${password} } }
  location /cgi/open { auth_basic $realm; auth_basic_user_file htpasswd; proxy_set_header X-Note inner; }`,
);

takeOver(site('roots', 'map $arg_a $word { default roots; }\nlocation / { return 200 $word; }'));
takeOver(site('zformats', 'log_format short $uri;\nserver { }'));
site('aformat', 'access_log site.access.log short;');
const twin = (word, port) => `map $uri $word { default ${word}; } upstream app { server 127.0.0.1:${port}; }
  limit_req_zone $server_port zone=one:1m rate=1r/m; log_format main '${word}'; access_log site.access.log main;
  location = /word { return 200 $word; } location = /limited { limit_req zone=one; empty_gif; }
  location /uwsgi { include uwsgi_params; uwsgi_pass app; } location /scgi { include scgi_params; scgi_pass app; }
  location /grpc { grpc_pass grpc://127.0.0.1:4003; }`;
site('one', twin('one', 4001));
site('two', twin('two', 4002));
site('capture', 'location ~ ^/(?<word>.)(?P=word)$ { return 200 $Word; }');
site('ssi', 'ssi on; set $a A; location ~ ^/(?<b>page) { }', {
  'site/page.html': '<!--# echo var="a" --><!--# echo var="b" -->',
});
site('borrower', '\nreturn 200 $b;');

/** Answers with its own port and all that nginx sent. */
const echoes = [4001, 4002].map((port) =>
  createServer((socket) => socket.once('data', (data) => socket.end(`Status: 200\r\n\r\n${port}${data}`))).listen(
    port,
    '127.0.0.1',
  ),
);
const grpc = createHttp2Server((_, response) => response.end('grpc')).listen(4003, '127.0.0.1');

site('limited', 'client_max_body_size 0;\nlocation /cgi/open { client_max_body_size 1g; }');
site('unlimited', 'client_max_body_size 0;');
writeFileSync('/etc/jsite.toml', '[sites."limited.test".limits]\nbody = 100\n');
site(
  'growing',
  `set $b "$b$b$b$b.";
  location /set { set $a "$a$a$a$a$args"; rewrite "^/set(x{9})$" /show last; rewrite ^(.*)$ $1x last; }
  location = /show { return 200 $a; } location = /b { return 200 "$b\\n"; } location = /page.html { ssi on; }
  location /uri { rewrite ^(.*)$ $1$1$1$1 last; } location /try { try_files /none $uri$uri$uri$uri; }`,
  { 'site/page.html': '<!--# include virtual="/b" wait="yes" -->'.repeat(12) },
);

const pair = certificateFiles('clear.test');
site('clear', 'server { listen 80; server_name www.clear.test; ssl_protocols TLSv1.3; }', pair);
site('uncertified', 'server { listen 80; return 301 https://$host; }\nserver { listen 443 ssl; }');
site(
  'faults',
  'root /etc;\nssi on;\nlocation / {\n  limit_req zone=none;\n  stub_status;\n}\nset $uri x;\nssi_types;\nexpires soon;',
);

/** A file, what is said of it, and the file as that advice leaves it. */
const advised = [
  ['access_log /var/log/nginx/a.log;', /Write "site\.access\.log" in place/, 'access_log site.access.log;'],
  ['error_log site.error.log debug;', /Write "info"/, 'error_log site.error.log info;'],
  ['server { map $a $b { } }', /Move it to the top/, 'map $uri $b { } server { }'],
  ['server { } return 404;', /must stand inside a server block/, 'server { return 404; }'],
  ['server { listen 80 default_server; }', /Remove that word/, 'server { listen 80; }'],
  ['map $uri $2fa { }', /a letter first/, 'map $uri $fa2 { }'],
  ['limit_conn_zone $uri zone=a\\nb:1m;', /a plain name/, 'limit_conn_zone $uri zone=a_b:1m;'],
  ['set $host a;', /Call it \$my_host/, 'set $my_host a;'],
  ['proxy_buffer_size 1m;', /such as 512k/, 'proxy_buffer_size 512k; proxy_buffers 4 512k;'],
  ['limit_conn_zone $uri zone=a:33m;', /32m for all/, 'limit_conn_zone $uri zone=a:32m;'],
  ['limit_conn a 1;', /Define "a" with limit_conn_zone/, 'limit_conn_zone $uri zone=a:1m; limit_conn a 1;'],
  ['upstream a { server unix:/sss/a; }', /socket elsewhere/, 'upstream a { server unix:/run/a; }'],
  ['map $uri $a { include /etc/passwd; }', /Paste the file's lines/, 'map $uri $a { /a b; }'],
  ['map $uri $a { default $a$a; }', /or one to itself/, 'map $uri $a { default $uri$uri; }'],
  ['add_header A $sent_http_a;'.repeat(9), /a value of its own/, 'add_header A a;'.repeat(9)],
  ['ssl_protocols TLSv1.3; ssl_dhparam a;', /Remove it/, 'if ($ssl_protocol = TLSv1.2) { return 403; }'],
  ['types { text/x-a a; }', /Put "include mime.types;"/, 'include mime.types; types { text/x-a a; }'],
  ['location / { try_files $uri.php =404; }', /its last word/, 'location / { try_files $uri $uri.php; }'],
  ['location ~ ^/cgi/a$ { deny all; }', /End it with "\(\/\|\$\)"/, 'location ~ ^/(cgi|wsx)/a(/|$) { deny all; }'],
  [
    'location /cgi/a { deny all; }',
    /Repeat them in "location \/wsx\/a/,
    'location /cgi/a { deny all; } location /wsx/a { deny all; }',
  ],
  [
    `location /wsx/ { ${password} }`,
    /\/cgi\/ runs the same/,
    `location /wsx/ { ${password} } location /cgi/ { deny all; }`,
  ],
  [`location ~ ^/(?:.*/)?a { ${password} }`, /do not hold for \/cgi\//, `location ~ ^/(a|b)/ { ${password} }`],
  [`map $uri $a { /${'a'.repeat(300)} b; }`, /as a regular expression/, `map $uri $a { ~^/${'a'.repeat(300)} b; }`],
  ['access_log site.access.log jsite_php;', /with log_format/, `valid_referers ${'a.'.repeat(120)}test;`],
];
advised.forEach(([before, , mended], n) => {
  site(`before${n}`, before);
  site(`mended${n}`, mended);
});
writeFileSync('/etc/ssl/client.pem', pair['site.crt'] + pair['site.key']);
const refusals = rules.filter((rule) => 'refused' in rule);
refusals.forEach(({ write, forRoot }, n) => {
  if (write) site(`write${n}`, write);
  if (forRoot) site(`owner${n}`, forRoot);
  if (forRoot) takeOver(site(`root${n}`, forRoot));
});

await jsiteOk(['http://127.0.0.1', 'https://127.0.0.1']);
after(() => {
  for (const server of [...echoes, grpc]) server.close();
  return jsiteOk(['-q']);
});

test("PHP's source and dot files are not sent, unless a rule names them", async () => {
  for (const name of ['bare', 'whole', 'added'])
    assert.deepEqual(
      await codes(name, '/config.php /in/a.PHP /none.php /.env /in/.git/x /'),
      [403, 403, 404, 404, 404, 200],
    );
  assert.deepEqual(await codes('added', '/other/a.PHP /other/.git/x /old/index.html /old/a.php'), [403, 404, 200, 410]);
  await logged('bare.test', /\/config\.php is PHP.*\[php\].*location ~ \\\.php\$ \{ default_type text\/plain; \}\n/);
  assert.match(readFileSync('/home/bare.test/site.access.log', 'utf8'), /config\.php HTTP\/1\.1" 403/);
  assert.deepEqual(await codes('named', '/phpinfo/a.PHP /=bare.test/a.php /=bare.test/a.php.txt'), [403, 403, 200]);
  await logged('bare.test', /a\.php is PHP, which whom pages do not run/);
  assert.deepEqual(await codes('shown', '/config.php /.env /in/.git/x'), [200, 200, 404]);
});

test('nor are they by a location that breaks off, picks another file, or only mentions PHP', async () => {
  for (const start of ['', '/v1', '/v2', '/v3', '/v4']) {
    const [page, ...hidden] = await codes('hasty', `${start}/index.html ${start}/config.php ${start}/.env`);
    assert.deepEqual([page, hidden.includes(200)], [200, false], start);
  }
  assert.deepEqual(await codes('hasty', '/in/a.PHP'), [200]);
  assert.deepEqual(await codes('mirror', '/page.php /config.php'), [200, 403]);
  assert.deepEqual(await codes('mentions', '/in/a.PHP /config.php'), [403, 403]);
});

test("a rule against dot files that closes a service's .well-known gets a warning, whose advice opens it", async () => {
  assert.deepEqual(await codes('dots', '/.well-known/webfinger /.git'), [403, 403]);
  assert.match(
    await warningsOf('dots'),
    /cfg:1: "location" also keeps \/\.well-known\/.*"location \^~ \/\.well-known\/ \{ \}"/,
  );
  for (const name of ['opened', 'excepted']) {
    assert.deepEqual(await codes(name, '/.well-known/webfinger /.git'), [200, 403]);
    assert.equal(await warningsOf(name), '');
  }
});

test('an access rule that names programs or a service holds for them', async () => {
  assert.deepEqual(await codes('pattern', '/cgi/admin /cgi/%61dmin/x /wsx/admin /cgi/open'), [401, 401, 401, 200]);
  assert.match(
    (await get('pattern', '/cgi/admin/a%20b', as('pw'))).text,
    /^(?=.*^REMOTE_USER=ann$)(?=.*^PATH_INFO=\/a b$)/ms,
  );
  assert.deepEqual(await codes('pattern', '/cgi/admin?no=1 /cgi/open/../admin', as('pw')), [403, 404]);
  assert.deepEqual(await codes('firm', '/cgi/admin /cgi/open'), [401, 200]);
  assert.deepEqual(await codes('closed', '/cgi/open'), [403]);
  assert.deepEqual(await codes('prefix', '/cgi/open /cgi /'), [403, 403, 200]);
  assert.deepEqual(await codes('service', '/ /a/admin /cgi/admin'), [200, 401, 200]);
  assert.match(await warningsOf('service'), /do not hold for \/cgi\//);
  assert.match((await get('service', '/admin', as('pw'))).text, /^noted/);
  for (const name of ['pattern', 'prefix', 'settled']) assert.equal(await warningsOf(name), '');
});

test('one that only seems to gets a warning', async () => {
  assert.deepEqual(await codes('pages', '/ /cgi/open'), [401, 200]);
  assert.match(await warningsOf('pages'), /site\.cfg:2: "location" has access rules that do not hold for \/cgi\//);
  assert.deepEqual(await codes('settled', '/ /cgi/open'), [401, 401]);
  assert.match(await warningsOf('gaps'), /:1: .*Remove its "="\.\n.*:3: .*is never reached for \/cgi\//);
});

test('REMOTE_USER is set where nginx has checked it, and only there', async () => {
  const user = async (path, options) => /^REMOTE_USER=(.*)/m.exec((await get('push', path, options)).text)?.[1];
  assert.equal(await user('/cgi/admin', as('pw', 'POST')), 'ann');
  assert.equal((await get('push', '/cgi/admin', as('wrong', 'POST'))).status, 401);
  assert.equal(await user('/cgi/admin', as('wrong')), undefined);
  assert.equal(await user('/cgi/open', as('pw')), 'ann');
  assert.equal(await user('/cgi/open?open=1', as('wrong')), undefined);
});

test("proxy_set_header reaches programs, jsite's own headers aside", async () => {
  const { text } = await get('push', '/cgi/admin');
  assert.deepEqual(text.match(/^(HTTP_X_NOTE|HTTP_HOST|REMOTE_USER)=.*/gm).sort(), [
    'HTTP_HOST=push.test',
    'HTTP_X_NOTE=close',
  ]);
  assert.match((await get('push', '/cgi/open?open=1')).text, /^HTTP_X_NOTE=inner$/m);
});

test("two sites and root use the same names, and none touches another's", async () => {
  const texts = await Promise.all([get('roots'), get('one', '/word'), get('two', '/word'), get('capture', '/xx')]);
  assert.deepEqual(
    texts.map(({ text }) => text),
    ['roots', 'one', 'two', 'x'],
  );
  for (const name of ['one', 'two']) {
    assert.deepEqual([await codes(name, '/limited'), await codes(name, '/limited')], [[200], [503]]);
    assert.match(readFileSync(`/home/${name}.test/site.access.log`, 'utf8'), new RegExp(`^(${name}\n)+$`));
  }
  assert.equal((await get('ssi', '/page.html')).text, 'Apage');
});

test('the advice works', async (t) => {
  // Each later reload would try the broken ones again.
  t.after(() => execSync('rm -r /home/{before,mended,write,owner,root}[0-9]*.test', { shell: 'bash' }));
  const remarksOn = async (name) => {
    const found = await siteStatus(`${name}.test`);
    return [...(found?.problems ?? []), ...(found?.warnings ?? [])].join('\n');
  };
  for (const [n, [before, said]] of advised.entries()) {
    assert.match(await remarksOn(`before${n}`), said, before);
    assert.equal(await remarksOn(`mended${n}`), '');
  }
  for (const [n, { forRoot }] of refusals.entries()) {
    if (forRoot) assert.match(await remarksOn(`owner${n}`), /chown root site\.cfg; chmod go-w site\.cfg/);
    assert.equal((await remarksOn(`write${n}`)) + (await remarksOn(`root${n}`)), '');
  }
});

test("a site may use root's log format whatever their names, and one of root's own that cannot is its problem alone", async () => {
  await get('aformat', '/index.html');
  await until(() => readFileSync('/home/aformat.test/site.access.log', 'utf8') === '/index.html\n');
  takeOver(site('bformat', 'access_log site.access.log short;'));
  await jsiteOk();
  assert.match((await siteStatus('bformat.test')).problems.join(), /unknown log format "short"/);
});

test('uwsgi, SCGI and gRPC are passed on with their variables, and HTTPS is absent on HTTP', async () => {
  const [uwsgi, scgi] = [(await get('one', '/uwsgi/a')).text, (await get('two', '/scgi?b')).text];
  assert.match(uwsgi, /^4001.*PATH_INFO..\/uwsgi\/a/s);
  assert.match(scgi.replaceAll('\0', ' '), /^4002\d+:CONTENT_LENGTH .*QUERY_STRING b .*SCGI 1 /s);
  assert.doesNotMatch(uwsgi + scgi, /HTTPS/);
  assert.equal((await get('one', '/grpc')).text, 'grpc');
});

test("an owner cannot raise the administrator's body limit", async () => {
  const post = (bytes) => ({ method: 'POST', body: 'x'.repeat(bytes) });
  assert.deepEqual(await codes('limited', '/cgi/admin /cgi/open', post(101)), [413, 413]);
  assert.deepEqual(await codes('limited', '/cgi/open', post(100)), [200]);
  assert.match(await warningsOf('limited'), /:1: .*lowered to 100.*\n.*:2: .*lowered to 100/);
  assert.equal(await warningsOf('unlimited'), '');
});

test('values and URIs stop growing in loops of rewrites and includes', async () => {
  const { status, text } = await get('growing', '/setx?12345678');
  assert.ok(status === 200 && text.length <= 32_768 && text.includes('too-long'));
  const lines = (await get('growing', '/page.html')).text.trimEnd().split('\n');
  assert.ok(lines.length === 12 && lines.every(({ length }) => length <= 32_768));
  assert.deepEqual(await codes('growing', '/uri /try'), [414, 414]);
});

test('printed URLs work, and a block that cannot be served says why', async () => {
  assert.deepEqual((await siteStatus('clear.test')).urls, ['http://www.clear.test/']);
  assert.equal((await request('http://www.clear.test/')).status, 200);
  const [, version] = /\/1\.(\d+\.\d+)/.exec(execSync('nginx -v 2>&1', { encoding: 'utf8' }));
  assert.equal(/"ssl_protocols" has no effect/.test(await warningsOf('clear')), Number(version) < 29.2);
  assert.match(await warningsOf('uncertified'), /:2: "server" is not served.*link.*site\.crt/);
});

test("all of a file's faults come at once, each with its line", async () => {
  const { problems } = await siteStatus('faults.test');
  assert.deepEqual(
    problems.map((problem) => /site\.cfg:(\d+): /.exec(problem)[1]),
    ['1', '4', '5', '7', '8', '9'],
  );
});

test("a zone's new key, or a neighbour's lost variable, fails no reload; and $1 lasts with the PROXY protocol", async () => {
  writeFiles('/home/one.test', { 'site.cfg': twin('new', 4001).replace('$server_port', '$uri') });
  writeFiles('/home/ssi.test', { 'site.cfg': '' });
  await jsiteOk();
  assert.equal((await get('one', '/word')).text, 'new');
  assert.match((await siteStatus('borrower.test')).problems[0], /site\.cfg:2: .*unknown "b" variable/);

  writeFiles('/home/two.test', { 'site.cfg': 'location ~ ^/o/(.*) { return 301 $jsite_scheme://$host/n/$1; }' });
  writeFileSync('/etc/jsite.toml', '[cluster]\ntrusted_proxies = ["127.0.0.1"]\nproxy_protocol = true\n');
  await jsiteOk();
  const socket = createConnection(80, '127.0.0.1');
  socket.write('PROXY TCP4 127.0.0.9 127.0.0.1 1 443\r\nGET /o/kept HTTP/1.0\r\nHost: two.test\r\n\r\n');
  assert.match((await socket.toArray()).join(''), /^Location: https:\/\/two\.test\/n\/kept\r$/m);
});
