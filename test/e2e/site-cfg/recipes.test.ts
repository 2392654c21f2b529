// Each recipe is an ordinary owner's site.cfg on 127.0.0.1, and the same text under a plain nginx on 127.0.0.2.
import '../../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync, spawn } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { after, test } from 'node:test';
import { WebSocketServer } from 'ws';
import { certificateFiles } from '../../support/certificates.ts';
import { connect, request } from '../../support/clients.ts';
import { addSite } from '../../support/homes.ts';
import { jsiteOk, siteStatus } from '../../support/jsite.ts';
import { until } from '../../support/until.ts';

const script = `<?php foreach (['SCRIPT_NAME', 'PATH_INFO', 'QUERY_STRING', 'REQUEST_URI', 'REQUEST_METHOD', 'NOTE'] as $name)
  echo $name, '=', $_SERVER[$name] ?? '', "\\n";
echo __FILE__, isset($_SERVER['HTTPS']) ? ' secure ' : ' plain ', file_get_contents('php://input');`;
const inSite = (names) =>
  Object.fromEntries(names.split(' ').map((name) => [`site/${name}`, name.endsWith('.php') ? script : name]));
const from = (origin, method = 'GET') => ({ method, headers: { origin } });

/** The files beside `index.html`, and the requests: a path, or a path and its options, and the status it must get. */
const recipes = {
  wordpress: {
    files: inSite('index.php wp-login.php wp-admin/index.php uploads/evil.php style.css .htaccess'),
    asks: [
      ['/', 200],
      ['/2026/hello?page=2', 200, { headers: { cookie: 'wordpress_logged_in_abc=1' } }],
      ['/index.php', 200, { method: 'POST', body: 'comment' }],
      ['/wp-admin', 301],
      ['/wp-admin/', 200],
      ['/style.css', 200],
      ['/none.php', 404],
      ['/uploads/evil.php', 403],
      ['/.htaccess', 403],
      ['/wp-login.php', 200],
      ['/wp-login.php', 200],
      ['/wp-login.php', 429],
    ],
  },
  laravel: {
    files: inSite('public/index.php public/app.css public/.env'),
    asks: [
      ['/', 200],
      ['/users/7?tab=posts', 200],
      ['/app.css', 200],
      ['/favicon.ico', 404],
      ['/.env', 403],
    ],
  },
  nextcloud: {
    secure: true,
    files: inSite('index.php remote.php config/config.php core/a.css core/a.mjs core/page.html'),
    asks: [
      ['/', 200],
      ['/', 302, { headers: { 'user-agent': 'DavClnt' } }],
      ['/apps/files/?dir=x', 200],
      ['/remote.php/dav/files/ann/.hidden', 200, { method: 'PUT', body: 'text' }],
      ['/core/a.css?v=1', 200],
      ['/core/a.mjs', 200],
      ['/core/page.html', 200],
      ['/config/config.php', 404],
      ['/.well-known/caldav', 301],
      ['/.well-known/webfinger', 301],
    ],
  },
  dokuwiki: {
    files: inSite('doku.php lib/exe/fetch.php lib/a.css conf/users.php data/pages/start.txt'),
    asks: [
      ['/', 200],
      ['/wiki:start?rev=2', 200],
      ['/_media/logo.png', 200],
      ['/_export/raw/start', 200],
      ['/lib/a.css', 200],
      ['/conf/users.php', 403],
      ['/data/pages/start.txt', 404],
    ],
  },
  spa: {
    files: inSite('assets/logo.png'),
    asks: [
      ['/users/7', 200],
      ['/users/.7/old.php', 200],
      ['/assets/logo.png', 200],
      ['/assets/none.png', 404],
      ['/v2/users', 302],
    ],
  },
  cors: {
    files: inSite('data.json'),
    asks: [
      ['/data.json', 200, from('https://shop.example.org')],
      ['/data.json', 200, from('https://a-partner-with-quite-a-long-name.example.net')],
      ['/data.json', 200, from('https://example.com')],
      ['/data.json', 204, from('https://shop.example.org', 'OPTIONS')],
    ],
  },
  websocket: {
    asks: [
      ['/repo/.gitignore?raw', 200],
      ['/bare/page.php', 200],
      ['/bare/moved', 302],
    ],
  },
  mozilla: { secure: true, asks: [['/', 200]] },
  certbot: {
    secure: true,
    asks: [
      ['/', 200],
      ['/none', 404],
    ],
  },
};

const textOf = (name) => readFileSync(`test/fixtures/recipes/${name}.conf`, 'utf8');
for (const [name, { files, secure }] of Object.entries(recipes)) {
  const pair = secure && name !== 'certbot' && certificateFiles(`${name}.test`);
  addSite(`${name}.test`, { ...files, ...pair, 'site.cfg': textOf(name) });
}

const live = '/etc/letsencrypt/live/certbot.test';
const issued = certificateFiles('certbot.test');
mkdirSync(live, { recursive: true, mode: 0o700 });
writeFileSync(`${live}/fullchain.pem`, issued['site.crt']);
writeFileSync(`${live}/privkey.pem`, issued['site.key']);
writeFileSync('/etc/letsencrypt/options-ssl-nginx.conf', 'ssl_session_tickets off;');
execSync('openssl genpkey -genparam -algorithm DH -pkeyopt group:ffdhe2048 -out /etc/letsencrypt/ssl-dhparams.pem');

const backend = createServer(({ url, headers }, response) => {
  if (url.endsWith('/moved')) response.writeHead(302, { location: `http://${headers.host}/inner/new` });
  response.end(`${url} ${headers.host}`);
}).listen(3000, '127.0.0.1');
new WebSocketServer({ server: backend }).on('connection', (socket) =>
  socket.on('message', (data) => socket.send(`${data}`)),
);

mkdirSync('/run/php');
writeFileSync(
  '/tmp/fpm.conf',
  '[global]\nerror_log=/tmp/fpm.log\n[www]\nuser=nobody\ngroup=nogroup\nlisten=/run/php/php-fpm.sock\nlisten.mode=0666\npm=static\npm.max_children=1\n',
);
const [fpmBinary] = execSync('ls /usr/sbin/php-fpm?*', { encoding: 'utf8' }).split('\n');

const onOtherAddress = (text) => text.replace(/listen \[::\].*/g, '').replace(/listen /g, 'listen 127.0.0.2:');
for (const folder of ['/var/lib/nginx', '/var/log/nginx']) mkdirSync(folder, { recursive: true });
writeFileSync(
  '/etc/nginx/plain.conf',
  `user www-data; daemon off; pid /tmp/plain.pid; error_log /tmp/plain.log; events {}
  http { include mime.types; server_tokens off; absolute_redirect off; map_hash_bucket_size 128;
  ${Object.keys(recipes).map(textOf).map(onOtherAddress).join('\n').replaceAll('/home/spa.test/site.access', '/tmp/access')} }`,
);
const servers = [
  spawn(fpmBinary, ['-F', '-y', '/tmp/fpm.conf'], { stdio: 'ignore' }),
  spawn('nginx', ['-c', '/etc/nginx/plain.conf'], { stdio: 'inherit' }),
];
await jsiteOk(['127.0.0.1', 'https://127.0.0.1']);
await until(() => existsSync('/run/php/php-fpm.sock') && existsSync('/tmp/plain.pid'));
after(() => {
  for (const server of servers) server.kill();
  backend.close();
  return jsiteOk(['-q']);
});

test("certbot's file is told how to link its certificate, and that command works", async () => {
  const { problems } = await siteStatus('certbot.test');
  execSync(/site\.cfg:12: .*Ask root to link the certificate: (.*)/.exec(problems[0])[1]);
  await jsiteOk();
  assert.equal((await jsiteOk(['-t'])).exitCode, 0);
});

async function answerTo(url, options) {
  const { status, headers, text } = await request(url, options);
  const compared = ['location', 'cache-control', 'access-control-allow-origin', 'strict-transport-security'];
  // jsite has error pages of its own.
  const isErrorPage = status >= 400 && text.includes('<title>');
  return {
    status,
    type: headers['content-type'],
    headers: compared.map((name) => headers[name]),
    body: isErrorPage ? 'an error page' : text,
  };
}

for (const [name, { secure, asks }] of Object.entries(recipes)) {
  test(`the ${name} recipe answers as it does under plain nginx`, async () => {
    const { state, problems, urls } = await siteStatus(`${name}.test`);
    assert.deepEqual([state, problems], ['serving', []]);
    const origin = `${secure ? 'https' : 'http'}://${name}.test`;
    const all = asks.map(([path, ...rest]) => [origin + path, ...rest]);
    for (const [url, status, options] of secure ? [...all, [`http://${name}.test/a?b`, 301]] : all) {
      const plain = await answerTo(url, { ...options, address: '127.0.0.2' });
      assert.equal(plain.status, status, `plain nginx, ${url}`);
      assert.deepEqual({ url, ...(await answerTo(url, options)) }, { url, ...plain });
    }
    assert.ok(urls.length > 0);
    for (const url of urls) assert.ok((await request(url)).status < 400, url);
  });
}

test('the proxied WebSocket echoes, and the log has its own format', async () => {
  const { ask, socket } = await connect('ws://websocket.test/chat');
  assert.equal(await ask('hello'), 'hello');
  socket.terminate();
  assert.match(readFileSync('/home/spa.test/site.access.log', 'utf8'), /^GET \/assets\/logo\.png 200 max$/m);
});
