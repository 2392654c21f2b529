// The rules that real applications bring, and what an owner is told of files that were not meant to be served.
import '../../support/isolated.ts';
import assert from 'node:assert/strict';
import { chmodSync, chownSync, mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { after, test } from 'node:test';
import { request } from '../../support/clients.ts';
import { addSite, addUser, link, writeFiles } from '../../support/homes.ts';
import { jsiteOk, siteStatus } from '../../support/jsite.ts';
import { logged } from '../../support/programs.ts';

const script = '<?php echo "ran $_SERVER[SCRIPT_NAME]", $_SERVER["PATH_INFO"] ?? "", " ", $_SERVER["QUERY_STRING"];';
const pages = (names) =>
  Object.fromEntries(names.split(' ').map((name) => [name, name.endsWith('.php') ? script : name]));
const password = 'auth_basic Staff; auth_basic_user_file';

addSite('php.test', {
  ...pages(
    `site/index.php site/a.php site/private/p.php site/exact.php site/staff/s.php site/held/h.php site/.env site/.old/x.php kit/k.php kit/.env kit/k.css kit/k.phtml`,
  ),
  'site.toml': '[php]\nfallback = "/index.php"',
  'site.cfg': String.raw`
    location /wiki/ { rewrite ^ /index.php; }
    location /node/ { try_files $uri @rewrite; }
    location @rewrite { rewrite ^ /a.php; }
    location ~ ^/page/(.*) { try_files $uri /a.php?title=$1; }
    location /private/ { internal; }
    location = /exact.php { internal; }
    location /in/ { rewrite ^/in/(.*) /private/p.php/$1 last; }
    location = /a.php { try_files $uri =404; }
    location = /was.php { try_files /index.html =404; }
    location = /aka.php { alias kit/k.css; }
    location /kit { alias kit/; location ~ \.php$ { } location ~ \.(css|phtml)$ { expires 1h; } }
    location /staff/ { if ($cookie_in = "") { rewrite ^ /login last; } }
    location /held/ { if ($arg_no) { return 403; break; } }
    location /short/ { try_files $uri $uri.php; }
    location /closed/ { if (-f $document_root/a.php) { return 503; } }`,
});

addSite('patterns.test', {
  ...pages('site/blog/shut.php site/shut.php site/open.php site/assets/.env site/app/.old/x.php site/app/x.php'),
  'site.toml': '[php]',
  'site.cfg': String.raw`
    location = /blog/shut.php { deny all; }
    location = /shut.php { deny all; }
    location ~ ^/blog/ { }
    location ~ ^/app/(.+\.php)$ { fastcgi_param SCRIPT_FILENAME $document_root/app/$1; fastcgi_pass 127.0.0.1:9000; }
    location ~ ^/(shut|open)\.php { }
    location ~ ^/(\.vite|assets)/ { expires max; }
    location ~ ^/old/(.*) { if (!-f $document_root/$1) { return 200 $1; } }`,
});

const app = `require('http').createServer((q, r) => r.end('app ' + q.url)).listen(process.env.SOCKET)`;
const service = `[service.app]\npath = "/"\ncommand = ${JSON.stringify([process.execPath, '-e', app])}`;
const withService = (name, cfg) =>
  addSite(name, { ...pages('site/robots.txt site/assets/a.css site/.env'), 'site.toml': service, 'site.cfg': cfg });
withService('gitea.test', 'location / { client_max_body_size 1g; }');
withService('rails.test', 'try_files $uri @app; location @app { } location ~ ^/assets/ { expires max; }');

withService(
  'members.test',
  `location / { ${password} none; try_files $uri @app; } location @app { } location ~ ^/api/ { }`,
);

addSite('proxy.test', {
  'site.cfg': `
    location /git/ { rewrite ^ $request_uri; rewrite ^/git(/.*) $1 break; proxy_pass http://127.0.0.1:3000$uri; }
    location /local/ { proxy_pass http://localhost:3000$request_uri; }
    location /bent { rewrite ^ $arg_to break; proxy_pass http://127.0.0.1:3000$uri; }`,
});
const [echo, other] = [3000, 30001].map((port) =>
  createServer(({ url, headers }, response) => response.end(`${port} ${headers.host} ${url}`)).listen(
    port,
    '127.0.0.1',
  ),
);

const careless = addSite('careless.test', {
  ...pages('site/logs/errors.log site/staff/a.txt site/a.php site/inner/.ht/x'),
  'site/logs/.htaccess': '<IfModule mod_authz_core.c>\nRequire all denied\n</IfModule>',
  'site/a b;/.htaccess': 'Require valid-user',
  'site/staff/.htaccess': 'Require valid-user',
  'site/staff/htpasswd': 'ann:{PLAIN}pw',
  'site/site.toml': '',
  htpasswd: 'ann:{PLAIN}pw',
  'site.toml': '[php]\n[env]\nDB_PASSWORD = "x"',
  'site.cfg': `location /staff/ { ${password} site/staff/htpasswd; }\nlocation ^~ /d/ { fastcgi_pass unix:/run/drupal.sock; }`,
});
mkdirSync('/home/private/names', { recursive: true, mode: 0o700 });
writeFileSync('/home/private/names/.htaccess', 'Deny from all');
addSite('prying.test', { way: link('/home/private'), 'site.cfg': 'location /p/ { alias way/; }' });
const stored = addSite('stored.test', {
  'site.cfg': 'location /dav/ { dav_methods PUT; } location ~ ^/by/(.*) { alias /home/stored.test/site/$1; }',
  'site/dav/.env': '',
});
chownSync(`${stored}/site.cfg`, 0, 0);
chmodSync(`${stored}/site/dav`, 0o777);

await jsiteOk(['127.0.0.1']);
after(() => {
  for (const server of [echo, other]) server.close();
  return jsiteOk(['-q']);
});

/** Each path with the text that it must get, or the status. */
async function assertAnswers(site, answers, options = {}) {
  for (const [path, expected] of Object.entries(answers)) {
    const { status, text } = await request(`http://${site}${path}`, options);
    assert.equal(status === 200 ? text.trim() : status, expected, path);
  }
}
const warningsOf = async (site) => (await siteStatus(site)).warnings;

test('a rewrite with no flag leads to its script', () =>
  assertAnswers('php.test', { '/wiki/Main': 'ran /index.php', '/node/1?a': 'ran /a.php a' }));

test('a path that only looks like a hidden file or a script goes to the application', async () => {
  await assertAnswers('php.test', {
    ...Object.fromEntries(['/.NET', '/wiki/.NET', '/.env', '/wiki/A.php/b'].map((path) => [path, 'ran /index.php'])),
    '/node/A.php': 'ran /a.php',
    '/page/.NET/%C3%A9': 'ran /a.php title=.NET/é',
    '/index.php/.NET': 'ran /index.php/.NET',
    '/short/none': 'ran /index.php',
    '/closed/.NET': 503,
  });
  await assertAnswers('gitea.test', { '/r/.gitignore': 'app /r/.gitignore', '/.env': 'app /.env' });
});

test('no hidden file is sent or run, and the log tells why', async () => {
  await assertAnswers('php.test', {
    '/.old/x.php': 'ran /index.php',
    '/kit/.env': 404,
    '/kit.env': 404,
    '/kit/k.phtml': 403,
  });
  await logged('php.test', /jsite-sends-no-dot-file.*kit\/\.env/);
  assert.match((await request('http://php.test/kit/k.phtml')).text, /<small>Error 403/);
  await assertAnswers('stored.test', { '/dav/.new': 201, '/dav/a.php': 201 }, { method: 'PUT', body: 'x' });
  await assertAnswers('stored.test', {
    '/dav/.new': 404,
    '/dav/a.php': 403,
    '/by/dav/a.php': 404,
    '/by/dav/.new': 404,
    '/by/index.html': 'stored.test',
  });
});

test('a location for a script runs it, unless it names another file', () =>
  assertAnswers('php.test', {
    '/a.php': 'ran /a.php',
    '/kit/k.php': 'ran /kit/k.php',
    '/kit/k.css': 'kit/k.css',
    '/was.php': 'php.test',
    '/aka.php': 'kit/k.css',
  }));

test('a path after its name opens no internal script', () =>
  assertAnswers('php.test', { '/private/p.php/x': 404, '/exact.php/x': 404, '/in/x': 'ran /private/p.php/x' }));

test('a pattern opens neither a script that is closed nor a dot file, and keeps its captures', () =>
  assertAnswers('patterns.test', {
    '/blog/shut.php/x.php': 404,
    '/shut.php/x.php': 403,
    '/open.php/x': 'ran /open.php/x',
    '/assets/.env': 404,
    '/app/.old/x.php': 404,
    '/app/x.php': 'ran /app/x.php',
    '/old/a.phtml': 'a.phtml',
  }));

test('an "if" that turns visitors away holds for scripts', async () => {
  await assertAnswers('php.test', {
    '/staff/s.php': 'ran /index.php',
    '/staff/s.php/x': 'ran /index.php',
    '/held/h.php?no=1': 403,
  });
  await assertAnswers('php.test', { '/staff/s.php/x': 'ran /staff/s.php/x' }, { headers: { cookie: 'in=1' } });
  assert.deepEqual(await warningsOf('php.test'), []);
});

test('an empty named location leads to the service, after the files', async () => {
  await assertAnswers('rails.test', {
    '/robots.txt': 'site/robots.txt',
    '/users/1?a': 'app /users/1?a',
    '/assets/a.css': 'site/assets/a.css',
    '/assets/made.css': 'app /assets/made.css',
    '/.env': 'app /.env',
  });
  assert.deepEqual(await warningsOf('rails.test'), []);
  await assertAnswers('members.test', { '/users': 401, '/api/users': 404 });
});

test('the URI may follow an address, and cannot change it', () =>
  assertAnswers('proxy.test', {
    '/git/a%2Fb': '3000 127.0.0.1:3000 /a%2Fb',
    '/local/a?b': '3000 localhost:3000 /local/a?b',
    '/bent?to=1/a': '3000 127.0.0.1:3000 /1/a',
  }));

test('an owner is told of what is served by mistake, and the advice works', async () => {
  const warnings = await warningsOf('careless.test');
  const expected = [
    /site\.toml can be read by every user, and DB_PASSWORD.*chmod o-r/,
    /site\.cfg:2: there is no socket \/run\/drupal\.sock.*127\.0\.0\.1:9000/,
    /site\/site\.toml can be fetched by visitors, as \/site\.toml\. Move it/,
    /site\/staff\/htpasswd can be fetched by visitors/,
    /a b;\/\.htaccess closes its folder.*: location \^~ "\/a b;\/" \{ auth_basic/,
    /logs\/\.htaccess closes its folder.*: location \^~ \/logs\/ \{ deny all; \}$/,
  ];
  assert.equal(warnings.length, expected.length, warnings.join('\n'));
  for (const [n, pattern] of expected.entries()) assert.match(warnings[n], pattern);

  const advised = warnings.flatMap((warning) => /for that path: (.*)/.exec(warning)?.[1] ?? []);
  const mended = `location /staff/ { ${password} htpasswd; } location = /site.toml { return 404; }`;
  writeFiles(careless, { 'site.cfg': [mended, ...advised].join('\n') });
  chmodSync(`${careless}/site.toml`, 0o640);
  await jsiteOk(['--site'], addUser('careless-test'));
  assert.deepEqual(await warningsOf('careless.test'), []);
  await assertAnswers('careless.test', { '/logs/errors.log': 403, '/a%20b;/': 401 });
});

test("the search has the owner's rights", async () => assert.deepEqual(await warningsOf('prying.test'), []));
