import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, readFileSync, readlinkSync, utimesSync } from 'node:fs';
import { before, test } from 'node:test';
import { execa } from 'execa';
import { childrenOf, readProcess } from '../../src/os/processes.ts';
import { request } from '../support/clients.ts';
import { addSite, addUser, link, writeFiles } from '../support/homes.ts';
import { daemons, jsite, jsiteOk, siteStatus, status, withoutNode } from '../support/jsite.ts';
import { gone, logged } from '../support/programs.ts';
import { underLoad } from '../support/under-load.ts';
import { until } from '../support/until.ts';
import { awakeWorkerPids } from '../support/usage.ts';

const tell = `<?php echo json_encode(['user' => posix_getpwuid(posix_geteuid())['name'], 'master' => posix_getppid(),
  'file' => __FILE__, 'body' => strlen(file_get_contents('php://input')), 'env' => getenv(), 'ini' => ini_get_all(null, false)] + $_SERVER);`;
const secret = '<?php echo "ran"; // the source';
const password = { 'site.passwd': 'ann:{PLAIN}open\n' };
const asAnn = { auth: 'ann:open' };
const guard = 'auth_basic "Staff"; auth_basic_user_file site.passwd;';
const awkward = String.raw`a"b\c $x \${HOME}; 'd' = on`.replace('\\$', '$');

const settings = (precision) =>
  `[env]\nCOLOUR = "red"\n[php]\n[php.ini]\nprecision = ${precision}\nopcache.enable = false\nerror_reporting = "E_ERROR | E_WARNING"\nuser_agent = ${JSON.stringify(awkward)}\n`;
const home = addSite('a.test', {
  'site.toml': settings(5),
  'site/tell.php': tell,
  'site/sub/index.php': tell,
  'site/picture.jpg': secret,
  'site/old.phtml': secret,
  'site/loud.PHP': secret,
  'site/.hidden/x.php': secret,
  'site/warn.php': '<?php echo $undefined;',
  'site/crash.php':
    '<?php file_put_contents("../crashes", "x", FILE_APPEND); usleep(50000); posix_kill(getmypid(), 9);',
  'site/later.php': '<?php fastcgi_finish_request(); while (!file_exists("../go")) usleep(20000); touch("../done");',
});
addSite('front.test', {
  'site.toml': '[php]\nfallback = "/index.php"\n[limits]\nprocesses = 77\n',
  'site/index.php': tell,
  'site/style.css': 'css',
  'site/files/listed.txt': '',
  ...password,
  'site.cfg': `location / { add_header X-Own yes; }
    location /admin/ { ${guard} location /admin/deep/ { } }
    location = /login { client_max_body_size 1k; }
    location /files/ { autoindex on; }`,
});
addSite('ruled.test', {
  'site.toml': '[php]\n',
  ...password,
  ...Object.fromEntries(
    'site/admin site/admin/deep site/firm site/match site/uploads site/admin/uploads site/closed elsewhere elsewhere/uploads'
      .split(' ')
      .map((folder) => [`${folder}/x.php`, tell]),
  ),
  'site/exact.php': tell,
  'site.cfg': `location /admin/ { ${guard} location /admin/deep/ { add_header X-Deep yes; } }
    location ^~ /firm/ { ${guard} }
    location ~ ^/match { ${guard} }
    location = /exact.php { ${guard} }
    location /moved/ { ${guard} alias elsewhere/; }
    location /closed/ { return 410; }
    location ~ /uploads/.*\\.php$ { deny all; }`,
});
const described = String.raw`location ~ [^/]\.php(/|$) { fastcgi_split_path_info ^(.+?\.php)(/.*)$; try_files $document_root$fastcgi_script_name = 404; fastcgi_pass unix:/var/run/php5-fpm.sock; fastcgi_index index.php; }`;
addSite('described.test', { 'site.toml': '[php]\n', 'site.cfg': described, 'site.bin/tell.php': tell });
addSite('pasted.test', {
  'site.toml': '[php]\n',
  'site/tell.php': tell,
  'site/tcp/tell.php': tell,
  'site/any/picture.jpg': secret,
  'site/named/tell.php': tell,
  'site.cfg': String.raw`upstream php { server unix:/tmp/php-cgi.socket; server 127.0.0.1:9000; }
  server {
    location ^~ /named/ { fastcgi_pass php; }
    location ^~ /any/ { fastcgi_pass localhost:9000; }
    location ^~ /tcp/ { include fastcgi_params; fastcgi_pass 127.0.0.1:9000; }
    location ~ \.php$ { include snippets/fastcgi-php.conf; fastcgi_pass unix:/run/php/php8.3-fpm.sock; }
  }`,
});
addSite('mixed.test', {
  'site.toml': '[php]\n[service.app]\ncommand = ["false"]\npath = "/"\nidle = 1\n',
  'site/blog/index.php': tell,
  'site.cfg': 'location /blog/ { root site; }',
});
addSite('sleepy.test', { 'site.toml': '[php]\n[limits]\nidle = 0.05\n', 'site/tell.php': tell });
addSite('crowd.test', {
  'site.toml': '[php]\n',
  'site/meet.php':
    '<?php touch("../came-$_SERVER[QUERY_STRING]"); while (count(glob("../came-*")) < 4) usleep(10000); echo "met";',
});
const broken = addSite('broken.test', { 'site.toml': '[php]\n[limits]\nmemory = 100000\n', 'site/tell.php': tell });

async function get(url = 'a.test/tell.php', options = {}) {
  const { status, text } = await request(`http://${url}`, options);
  assert.equal(status, 200, url);
  return JSON.parse(text);
}
const statusOf = async (url, options) => (await request(`http://${url}`, options)).status;
const php = async (site = 'a.test') => (await siteStatus(site)).php;
const fpms = () => daemons().filter(({ command }) => command.includes('php-fpm'));

before(() => jsiteOk(['127.0.0.1'], { env: { ROOT_SECRET: 'secret' } }));

test('the first request starts PHP, which runs as the owner and gets the whole request', async () => {
  assert.deepEqual([fpms(), (await php()).state], [[], 'asleep']);
  const told = await get('a.test/tell.php/more?a=1', { method: 'POST', body: Buffer.alloc(3e6) });
  assert.deepEqual(
    [told.user, told.body, told.PATH_INFO, told.QUERY_STRING, told.env.COLOUR, told.env.ROOT_SECRET],
    ['a-test', 3e6, '/more', 'a=1', 'red', undefined],
  );
  assert.equal(told.env.HOME, home);
  assert.doesNotMatch(told.env.PHP_INI_SCAN_DIR, /\/tmp\//);
  assert.equal((await get('a.test/sub/')).SCRIPT_NAME, '/sub/index.php');
  // It may answer before the supervisor has read that it is ready.
  await until(async () => (await php()).state === 'running');
  assert.match((await jsiteOk(['--status'])).stdout, /php +running +pid \d+/);
});

test("nothing of jsite's stays beside it, and it has no descriptor of jsite's but its socket and its log", async () => {
  const { master } = await get();
  assert.deepEqual([awakeWorkerPids(), (await php()).pid], [[], master]);
  const held = readdirSync(`/proc/${master}/fd`).map((fd) => readlinkSync(`/proc/${master}/fd/${fd}`));
  assert.deepEqual(
    held.filter((target) => target.startsWith('/') && !/^\/dev\/null|ZendSem/.test(target.replace('/tmp/.', ''))),
    [],
  );
  assert.equal(readProcess(master).parent, (await status()).pid);
});

test('requests that waited for its start run side by side', async () => {
  const answers = await Promise.all([1, 2, 3, 4].map((each) => request(`http://crowd.test/meet.php?${each}`)));
  assert.deepEqual(
    answers.map(({ text }) => text),
    Array(4).fill('met'),
  );
});

test('it answers while every Node process of jsite stands still', () => withoutNode(get));

test('[php.ini] sets values, and text stays text', async () => {
  const { ini } = await get();
  assert.deepEqual(
    [ini.precision, ini['opcache.enable'], ini.error_reporting, ini.user_agent, ini.upload_max_filesize],
    ['5', '', '3', awkward, String(100 * 2 ** 20)],
  );
});

test('only files that end in .php are run, and hidden ones are not', async () => {
  for (const path of ['picture.jpg/x.php', 'picture.jpg%00.php', 'missing.php', '.hidden/x.php'])
    assert.match(String(await statusOf(`a.test/${path}`)), /^40[04]$/, path);
  assert.equal((await request('http://a.test/picture.jpg')).text, secret);
  for (const url of ['pasted.test/any/picture.jpg', 'a.test/old.phtml', 'a.test/loud.PHP'])
    assert.equal(await statusOf(url), 403, url);
});

test("errors reach the site's log without the socket's name, and a script that dies has run once", async () => {
  await request('http://a.test/warn.php');
  await logged('a.test', /php: .*Undefined variable \$undefined/);
  assert.doesNotMatch(readFileSync(`${home}/site.error.log`, 'utf8'), /sockets/);
  assert.equal(await statusOf('a.test/crash.php'), 502);
  assert.equal(readFileSync(`${home}/crashes`, 'utf8'), 'x');
});

test('fallback gets what is no file', async () => {
  const told = await get('front.test/posts/1?a=1');
  assert.deepEqual([told.SCRIPT_NAME, told.REQUEST_URI, told.QUERY_STRING], ['/index.php', '/posts/1?a=1', 'a=1']);
  for (const path of ['', 'old.php']) assert.equal((await get(`front.test/${path}`)).SCRIPT_NAME, '/index.php');
  assert.equal((await request('http://front.test/style.css')).text, 'css');
});

test("fallback holds in the owner's locations, after their rules, and leaves a listing alone", async () => {
  assert.equal(await statusOf('front.test/admin/users'), 401);
  for (const path of ['admin/users', 'admin/deep/users', 'login'])
    assert.equal((await get(`front.test/${path}`, asAnn)).REQUEST_URI, `/${path}`);
  assert.match((await request('http://front.test/files/')).text, /listed\.txt/);
});

test('an edit is live at once, and a link that is pointed elsewhere soon', async () => {
  const front = '/home/front.test';
  const said = async () => (await request('http://front.test/live/say.php')).text;
  // PHP caches no script that has just been written.
  const release = (folder, word, age) => {
    writeFiles(front, { [`${folder}/say.php`]: `<?php echo "${word}";`, 'site/live': link(`../${folder}`) });
    utimesSync(`${front}/${folder}/say.php`, age, age);
  };
  for (const [age, word] of ['one', 'two'].entries()) {
    release('r1', word, 1e9 + age);
    assert.equal(await said(), word);
  }
  release('r2', 'three', 1e9);
  await until(async () => (await said()) === 'three');
});

test("the rules of a script's location hold for the script", async () => {
  for (const path of ['admin/x.php', 'admin/deep/x.php', 'firm/x.php', 'match/x.php', 'exact.php', 'moved/x.php']) {
    assert.equal(await statusOf(`ruled.test/${path}`), 401, path);
    assert.equal((await get(`ruled.test/${path}`, asAnn)).REMOTE_USER, 'ann', path);
  }
  const moved = await get('ruled.test/moved/x.php/more', asAnn);
  assert.deepEqual([moved.file, moved.PATH_INFO], ['/home/ruled.test/elsewhere/x.php', '/more']);
  for (const folder of ['uploads', 'admin/uploads', 'moved/uploads'])
    assert.equal(await statusOf(`ruled.test/${folder}/x.php`, asAnn), 403, folder);
  assert.equal(await statusOf('ruled.test/closed/x.php'), 410);
});

test('it runs in a folder that site.cfg takes from a service', async () => {
  assert.equal((await get('mixed.test/blog/')).file, '/home/mixed.test/site/blog/index.php');
});

test("a stock address in site.cfg means the site's own PHP", async () => {
  const { user, file } = await get('described.test/tell.php');
  assert.deepEqual([user, file], ['described-test', '/home/described.test/site.bin/tell.php']);
  for (const path of ['tell.php', 'tcp/tell.php', 'named/tell.php'])
    assert.equal((await get(`pasted.test/${path}`)).user, 'pasted-test');
});

test('a neighbour can neither find its socket nor connect to it', async () => {
  const folder = '/sss/jsite/sockets';
  const names = readdirSync(folder);
  const socket = `${folder}/${names.find((name) => name.endsWith('.app'))}`;
  const { master } = await get();
  const shown = ['net/unix', `${master}/cmdline`].map((file) => readFileSync(`/proc/${file}`, 'utf8')).join();
  assert.deepEqual(
    names.filter((name) => shown.includes(name.slice(0, 16))),
    [],
  );
  const asNeighbour = execa({ ...addUser('front-test'), reject: false });
  assert.match((await asNeighbour`ls ${folder}`).stderr, /Permission denied/);
  assert.match((await asNeighbour`nc -zU ${socket}`).stderr, /Permission denied/);
});

test('a log that others can read, and that may name the socket, gets a warning', async () => {
  chmodSync(`${home}/site.error.log`, 0o644);
  assert.match((await jsiteOk()).stderr, /site\.error\.log.*chmod o-r/);
  chmodSync(`${home}/site.error.log`, 0o640);
});

test('new settings replace it with no failed request, and a script may finish its work', async () => {
  const { master } = await get();
  await request('http://a.test/later.php');
  await underLoad(get, async () => {
    writeFiles(home, { 'site.toml': settings(6) });
    assert.doesNotMatch((await jsiteOk()).stderr, /chmod/);
    await until(async () => (await get()).ini.precision === '6');
    await until(() => childrenOf(master).length === 1, 'the idle processes to have been told to stop');
    writeFiles(home, { go: '' });
    await gone(master);
  });
  assert.ok(existsSync(`${home}/done`));
});

test("its owner's restart fails no request", async () => {
  const { master } = await get();
  await underLoad(get, async () => {
    await jsiteOk(['--site', '--restart', 'php'], addUser('a-test'));
    assert.notEqual((await get()).master, master);
    await gone(master);
  });
});

test("it has the site's limits, and none of nginx's groups", async () => {
  const { master } = await get('front.test/');
  const { gid } = addUser('front-test');
  const [limits, status] = ['limits', 'status'].map((file) => readFileSync(`/proc/${master}/${file}`, 'utf8'));
  assert.match(limits, /Max processes +77 +77/);
  assert.match(status, new RegExp(`^Gid:(\t${gid}){4}\n.*\nGroups:\t${gid} $`, 'm'));
});

test('it sleeps when idle, and wakes again', async () => {
  const first = await get('sleepy.test/tell.php');
  await gone(first.master);
  assert.equal((await php('sleepy.test')).state, 'asleep');
  assert.notEqual((await get('sleepy.test/tell.php')).master, first.master);
});

test('one that cannot start is tried again with back-off, until it is mended', async () => {
  const waiting = get('broken.test/tell.php');
  await until(async () => (await php('broken.test')).restarts > 1);
  await logged('broken.test', /php failed: .*Next try/);
  writeFiles(broken, { 'site.toml': '[php]\n' });
  await jsiteOk();
  assert.equal((await waiting).user, 'broken-test');
});

test('mistakes in its settings are named, and so is a missing package', async () => {
  const mistakes = [
    ['fallback = "index.html"', /php\.fallback: write the path of a \.php file/],
    ['ini.memory_limit = ["1"]', /php\.ini\.memory_limit: write a number/],
    ['ini.user_agent = "a\\nb"', /php\.ini\.user_agent: write/],
    ['ini."a=b" = 1', /name it with letters/],
    ['ini.post_max_size = "1G"', /site\.toml:2: post_max_size may be at most 104857600/],
    ['ini.max_execution_time = 0', /max_execution_time may be at most 60/],
  ];
  for (const [index, [line]] of mistakes.entries()) addSite(`bad${index}.test`, { 'site.toml': `[php]\n${line}\n` });
  const binary = readlinkSync(`/proc/${(await get()).master}/exe`);
  execFileSync('mount', ['--bind', '/dev/null', binary]);
  const { stderr } = await jsite(['-t']);
  execFileSync('umount', [binary]);
  for (const [, message] of mistakes) assert.match(stderr, message);
  assert.match(stderr, /a\.test.*install the package php-fpm/);
});

test('a quit leaves nothing', async () => {
  await jsiteOk(['-q']);
  assert.deepEqual([daemons(), readdirSync('/tmp').filter((name) => name.startsWith('jsite-'))], [[], []]);
  assert.doesNotMatch(readFileSync('/var/log/jsite/jsite.log', 'utf8'), /error of its own/);
});
