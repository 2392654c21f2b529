// Homes that one jsite serves together. Each has its `files`, perhaps an `owner` and a shell line `asRoot` to run in it
// first, and its `steps`, which steps.ts explains. A name with a dot is a site, and gets a front page.
import { certificateFiles } from '../../support/certificates.ts';
import { link } from '../../support/homes.ts';
import { plainText, programs, sh } from '../../support/programs.ts';
import { cgiProgram, phpScript, server } from './programs.ts';

const words = (text) => text.trim().split(/\s+/);
/** Files in `site/` that hold their own names. */
const pages = (names) => Object.fromEntries(words(names).map((name) => [`site/${name}`, name]));
const withHeaders = (path, headers) => [path, { headers }];
const upload = (path, megabytes) => [`POST ${path}`, { body: Buffer.alloc(megabytes * 2 ** 20, 'upload') }];
const service = (path, more = '') => `[service.app]\ncommand = ["./server"]\npath = "${path}"\n${more}`;
/** Logs are written a moment after the answer. */
const countInLog = (word, log) =>
  `# for try in $(seq 100); do grep -qs ${word} ${log} && break; sleep 0.1; done; grep -cs ${word} ${log}`;

const oddPaths = words(`
  /.env /.git/config /a/.b/c /.well-known/security.txt /%2eenv /a%0Ab /a%0D%0Ab /a%00b /a%20b /%C3%A4 /%FF /a%2Fb //a//b
  /a/../index.html /../x /a;b /a?b=%0A /a%3Fb /site.toml /index.html/`);
const below = (prefix) => oddPaths.map((path) => prefix + path);

const endings = words(
  'html css js mjs json txt md csv xml svg png jpg webp ico pdf wasm woff2 mp4 zip php geojson unknown',
);

const serviceHome = (listen) => ({
  files: { server, 'site.toml': `[env]\nNOTE = "set"\n${service('/app/', `listen = "${listen}"`)}` },
  steps: [
    ...words('/ /app /app/ /app/x?y=1 /app/x.php /app/?status=404 /app/?status=500 /application'),
    ...below('/app'),
    withHeaders('/app/forged', { 'x-forwarded-for': '127.9.9.9', 'x-forwarded-proto': 'https' }),
    'DELETE /app/x',
    upload('/app/upload', 8),
  ],
});

const everyRule = `expires 1h;
  add_header X-Note site always;
  rewrite ^/old/(.*)$ /new/$1 permanent;
  location = /teapot { return 418 "short and stout"; }
  location /files/ { alias site/inner/; }
  location /list/ { autoindex on; autoindex_format json; return 204; }
  location /denied/ { deny all; }
  location /inside/ { internal; }
  location /app/ { try_files $uri /index.html; }
  location /small/ { client_max_body_size 1k; }
  location /passed/ { proxy_pass http://127.0.0.1:3000/inner/; }
  location ~* \\.bak$ { return 410; }
  location /cgi/shut { deny all; }`;
const rulesHome = (asRoot) => ({
  files: {
    ...pages('inner/a.txt denied/a.txt inside/a.txt a.BAK'),
    ...programs({ open: cgiProgram, shut: cgiProgram }),
    'site.cfg': everyRule,
  },
  asRoot,
  steps: [
    ...words(`/ /old/x?y /teapot /files/a.txt /files/.env /list/ /denied/a.txt /inside/a.txt /app/deep/link /passed/x
      /passed/.x /a.BAK /cgi/open /cgi/shut /cgi/shut/more /none`),
    ['POST /small/', { body: 'x'.repeat(2000) }],
  ],
});

export const homes = {
  'plain.test': {
    files: {
      ...pages(`.env .git/config a/.b/c a/b .well-known/security.txt ä folder/index.html empty/x`),
      ...pages(endings.map((ending) => `file.${ending}`).join(' ')),
      'site/long.txt': '0123456789'.repeat(100_000),
      'site/linked.txt': link('file.txt'),
      'site/dangling.txt': link('none'),
    },
    steps: [
      ...words('/ /none /folder /folder/ /empty/ /linked.txt /dangling.txt /long.txt /cgi/none /wsx/none'),
      ...['HEAD /', 'POST /', 'PUT /new', 'OPTIONS /'],
      ...oddPaths,
      ...endings.map((ending) => `/file.${ending}`),
      ...['5-14', '-5', '999990-', '2000000-'].map((range) => withHeaders('/long.txt', { range: `bytes=${range}` })),
      withHeaders('/long.txt?packed', { 'accept-encoding': 'gzip' }),
      withHeaders('/long.txt?via', { 'accept-encoding': 'gzip', via: '1.1 cdn' }),
      withHeaders('/?unchanged', { 'if-none-match': '*' }),
      withHeaders('/?cookies', { cookie: 'a='.padEnd(12_000, 'b') }),
      ...words('PLAIN.test www.plain.test plain.test.localhost plain.example plain.test.').map(
        (host) => `http://${host}/`,
      ),
      'https://plain.test/',
      ['http://unknown.invalid/', { ignoreBody: true }],
      'http://unknown.invalid/.well-known/jsite/ready',
    ],
  },
  'shop.plain.test': { steps: ['/', 'http://www.shop.plain.test/'] },
  'bücher.test': { owner: 'ann', steps: ['http://xn--bcher-kva.test/'] },
  'private.test': { asRoot: 'chmod 750 . && setfacl -m u:www-data:x .', steps: ['/'] },
  'shut.test': { asRoot: 'chmod 700 .', steps: ['/'] },
  'crew.test': {
    files: programs({ who: cgiProgram }),
    asRoot: 'chown -R root . && chmod 2775 .',
    steps: ['/', '/cgi/who'],
  },

  fred: {
    files: {
      'whom/index.html': 'Fred',
      'whom/.env': 'secret',
      'whom.bin/who': cgiProgram,
      'whom.bin/echo': sh('exec cat'),
    },
  },
  'whom.test': {
    steps: [
      ...words('/=fred /=fred/ /=fred/none /=fred/.env /=fred/cgi/who/a?b /=nobody/ /=fred/../index.html'),
      ['/=fred/cgi/who', { auth: 'ann:secret' }],
      ['ws://whom.test/=fred/wsx/echo', { say: ['hello'] }],
    ],
  },
  'no-whom.test': { files: { 'site.toml': 'whom = false' }, steps: ['/=fred/'] },

  'cgi.test': {
    files: {
      'site.toml': 'locale = "negotiate"\n[env]\nNOTE = "set"',
      ...programs({
        show: cgiProgram,
        'folder/show': cgiProgram,
        '.hidden': cgiProgram,
        data: 'not a program',
        status: sh(`printf 'Status: 404 Gone\\nContent-Type: text/html\\nX-Note: own\\n\\nmy own'`),
        away: sh(`printf 'Location: http://example.test/x\\n\\n'`),
        local: sh(`printf 'Location: /index.html\\n\\n'`),
        long: sh(`${plainText}; seq 300000`),
        node: `#!/usr/bin/env jsite-run\nconsole.log('Content-Type: text/plain\\n\\n' + typeof ask);`,
        'broken-exit': sh('exit 3'),
        'broken-head': sh('echo no head'),
        'broken-interpreter': '#!/no/such\n',
      }),
    },
    steps: [
      ...words(`show show/ show/a/b?c=d folder/show/x folder .hidden data status away local long node none broken-exit
        broken-head broken-interpreter`).map((name) => `/cgi/${name}`),
      ...below('/cgi/show'),
      ...['/cgi', '/cgi/', 'HEAD /cgi/show', 'DELETE /cgi/show'],
      withHeaders('/cgi/show?headers', {
        proxy: 'http://127.0.0.1:1',
        cookie: 'a=b',
        'accept-language': 'de-CH, en;q=0.5',
      }),
      ['POST /cgi/show?chunked', { body: 'in chunks', headers: { 'transfer-encoding': 'chunked' } }],
      upload('/cgi/show?upload', 30),
    ],
  },
  'small.test': {
    files: { 'site.toml': '[limits]\nbody = 1000', ...programs({ show: cgiProgram }) },
    steps: [1000, 1001].map((size) => [`POST /cgi/show?${size}`, { body: 'x'.repeat(size) }]),
  },
  'wsx.test': {
    files: {
      'site.toml': `[wsx.binary]\nmode = "binary"\n[wsx.framed]\nmode = "framed"\nprotocols = ["chat"]\n[wsx.room]\nshare = "lines"`,
      ...programs({
        ...Object.fromEntries(words('line binary framed room').map((name) => [name, sh('exec cat')])),
        who: sh('read -r _; echo "$(id -un) $SCRIPT_NAME $PATH_INFO $QUERY_STRING"; exec cat'),
        ends: sh('exit 0'),
        fails: sh('exit 3'),
      }),
    },
    steps: [
      ...words('line binary room who/a?b none').map((name) => [`ws://wsx.test/wsx/${name}`, { say: ['hello', 'ä'] }]),
      ['ws://wsx.test/wsx/framed', { say: ['two\nlines'], protocols: ['other', 'chat'] }],
      ['ws://wsx.test/wsx/line?foreign', { say: ['hello'], origin: 'http://other.test' }],
      ...['ws://wsx.test/wsx/ends', 'ws://wsx.test/wsx/fails', '/wsx/line'],
    ],
  },
  'php.test': {
    files: {
      'site.toml': '[php]\n[env]\nNOTE = "set"',
      ...Object.fromEntries(
        words('a.php folder/index.php .hidden.php B.PHP').map((name) => [`site/${name}`, phpScript]),
      ),
      'site/moved.php': '<?php header("Location: /a.php", true, 303);',
      'site/fails.php': '<?php throw new Error();',
      'site/picture.png': phpScript,
    },
    steps: [
      ...words(
        '/ /a.php /a.php/b?c /folder /folder/ /.hidden.php /B.PHP /none.php /moved.php /fails.php /picture.png/x.php',
      ),
      ...below('/a.php'),
      upload('/a.php?upload', 4),
    ],
  },
  'front.test': {
    files: {
      'site.toml': '[php]',
      'site/index.php': phpScript,
      'site.cfg': 'location / { try_files $uri /index.php$is_args$args; }',
    },
    steps: ['/pretty/path?a=b', '/index.html', ...oddPaths],
  },

  'socket.test': serviceHome('socket'),
  'port.test': serviceHome('port'),
  'fd.test': serviceHome('fd'),
  'sleepy.test': { files: { server, 'site.toml': service('/app/', 'idle = 60\nhealth = "/app/"') }, steps: ['/app/'] },
  'whole.test': {
    files: { server, 'site.toml': service('/'), ...programs({ show: cgiProgram }) },
    steps: ['/', '/cgi/show', '/=fred/', ...oddPaths],
  },
  'background.test': {
    files: { job: sh('id -un > ran; exec sleep 1000'), 'site.toml': '[service.job]\ncommand = ["./job"]' },
    steps: [countInLog('background-test', '/home/background.test/ran')],
  },

  'passwords.test': {
    files: {
      ...pages('staff/index.html lost/index.html'),
      ...programs({ admin: cgiProgram }),
      passwords: 'ann:{PLAIN}secret\n',
      'site.cfg': `location /staff/ { auth_basic "Staff"; auth_basic_user_file passwords; }
        location /cgi/admin { auth_basic "Staff"; auth_basic_user_file passwords; }
        location /lost/ { auth_basic "Lost"; auth_basic_user_file none; }`,
    },
    asRoot: 'echo "bob:$(openssl passwd -6 secret)" >> passwords && chmod 600 passwords',
    steps: words('/staff/ /cgi/admin /lost/').flatMap((path) => [
      path,
      ...words('ann:secret bob:secret ann:wrong').map((auth) => [`${path}?${auth}`, { auth }]),
    ]),
  },
  'errors.test': { files: pages('404.html'), steps: ['/none', '/.env', '/cgi/none', '/404.html'] },
  'own-errors.test': {
    files: {
      ...pages('404.html sorry.html'),
      'site.cfg': `error_page 403 404 502 /sorry.html;
        location /denied { deny all; }
        location /broken { proxy_pass http://127.0.0.1:1; }`,
    },
    steps: ['/none', '/denied', '/broken'],
  },
  'broken-cfg.test': { files: { 'site.cfg': 'nonsense;' }, steps: ['/'] },
  'broken-toml.test': { files: { 'site.toml': 'nonsense = 1' }, steps: ['/'] },
  'refused.test': { files: { 'site.cfg': 'root /etc;' }, steps: ['/hostname'] },

  'secure.test': {
    files: { ...certificateFiles('secure.test'), ...programs({ show: cgiProgram, echo: sh('exec cat') }) },
    steps: [
      ...words('/a?b https://secure.test/ https://www.secure.test/ https://secure.test/cgi/show'),
      ['wss://secure.test/wsx/echo', { say: ['hello'] }],
      ['https://secure.test/?tls1.2', { maxVersion: 'TLSv1.2' }],
      "# curl -sk -o /dev/null -w '%{http_version}' --resolve secure.test:443:127.0.0.1 https://secure.test/",
    ],
  },
  'rsa.test': { files: certificateFiles('rsa.test', ['rsa:2048']), steps: ['https://rsa.test/'] },
  'wrong-key.test': {
    files: { ...certificateFiles('wrong-key.test'), 'site.key': certificateFiles('other.test')['site.key'] },
    steps: ['/', 'https://wrong-key.test/'],
  },

  'owners-rules.test': rulesHome(),
  'roots-rules.test': rulesHome('sed -i "s|alias site|alias $PWD/site|" site.cfg && chown root: site.cfg'),
  'roots-server.test': {
    files: {
      'site.cfg': 'server { listen 80; server_name roots-server.test other-name.test; root /home/plain.test/site; }',
    },
    asRoot: 'chown root: site.cfg',
    steps: ['/', '/file.txt', '/.env', 'http://other-name.test/'],
  },

  'logs.test': {
    files: programs({ complain: sh(`echo complaint >&2; ${plainText}`) }),
    steps: [
      ...['/marked', '/cgi/complain', countInLog('marked', '/home/logs.test/site.access.log')],
      countInLog('complaint', '/home/logs.test/site.error.log'),
      "# stat -c '%n %U %a' /home/logs.test/*.log /var/log/jsite/jsite.log",
      "# stat -c '%U %a' /var/log/jsite/nginx.log",
    ],
  },
  'no-logs.test': { files: { 'site.access.log': link('/dev/null') }, steps: ['/'] },
  ...Object.fromEntries(
    words('one two').map((word) => [
      `shared-${word}.test`,
      {
        files: { 'site.access.log': link('/var/log/jsite/shared.log') },
        asRoot: `chown -h root /home/shared-${word}.test/site.access.log`,
        steps: [`/from-${word}`, countInLog(`from-${word}`, '/var/log/jsite/shared.log')],
      },
    ]),
  ),
  'new-log.test': {
    files: { 'site.access.log': link('/var/log/jsite/new.log') },
    steps: ['/', "# stat -c '%U' /var/log/jsite/new.log"],
  },

  // Rules whose meaning a release has changed by mistake, or has let reach a neighbour.
  'closed.test': {
    files: { closed: '', 'site.cfg': 'if (-f $document_root/../closed) { return 403; }' },
    steps: ['/'],
  },
  'open.test': { files: { 'site.cfg': 'if (-f $document_root/../closed) { return 403; }' }, steps: ['/'] },
  'no-dots.test': {
    files: { server, 'site.toml': service('/'), 'site.cfg': 'location ~ /\\. { deny all; }' },
    steps: ['/', '/.well-known/webfinger', '/.env'],
  },
  'proxy.test': {
    files: { 'site.cfg': 'location / { proxy_pass http://127.0.0.1:3000; }' },
    steps: ['/', ...oddPaths],
  },
  'alias.test': {
    files: { 'site.cfg': 'location ^~/r { alias /home/alias.test/; }' },
    steps: ['/r/site/index.html', '/r../plain.test/site/file.txt'],
  },
  'bare.test': {
    files: {
      ...certificateFiles('bare.test'),
      'site.cfg': 'server { listen 443 ssl; server_name bare.test; }\nserver { listen 80; server_name www.bare.test; }',
    },
    steps: ['/', 'https://bare.test/', 'http://www.bare.test/'],
  },
  'bare.example': { steps: ['/'] },
};
