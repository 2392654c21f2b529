// Random rule sets are owners' site.cfg files under jsite, and the same text under a plain nginx on the same homes.
import '../../support/isolated.ts';
import assert from 'node:assert/strict';
import { existsSync, renameSync, utimesSync } from 'node:fs';
import { Agent, createServer } from 'node:http';
import { after, test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { request } from '../../support/clients.ts';
import { addSite } from '../../support/homes.ts';
import { jsite, jsiteOk, status } from '../../support/jsite.ts';
import { seededRandom } from '../../support/seeded-random.ts';
import { startPlainServer } from './plain-server.ts';
import {
  anyScript,
  applicationsFor,
  echoPort,
  existingScript,
  fileNames,
  randomServer,
  shownOnPurpose,
} from './random-recipes.ts';

const seed = Number(process.env.JSITE_SEED ?? 1);
const random = seededRandom(seed);
/** At `lenient`, the plain nginx runs each script that exists, and takes any other .php name for an ordinary path. */
const ports = { jsite: 80, plain: 8080, lenient: 8081 };

const isSource = (file = '') => /\.(php|phtml)$/.test(file) && !shownOnPurpose.test(file);
/** The dot file or dot folder that a file is, or lies in. */
const dotPartOf = (file = '') => !shownOnPurpose.test(file) && /^.*?\/\.(?!well-known)[^/]+/.exec(file)?.[0];

// A script tells of itself in a header, and a file's time tells which it is, so that HEAD shows them too.
const script = `header('X-Ran: ' . json_encode(['file' => explode('/', __FILE__, 4)[3], 'body' => file_get_contents('php://input')]
  + array_map(fn ($name) => $_SERVER[$name] ?? '', array_combine($names = ['SCRIPT_NAME', 'PATH_INFO', 'QUERY_STRING',
    'REQUEST_URI', 'REQUEST_METHOD'], $names)), JSON_UNESCAPED_SLASHES | JSON_INVALID_UTF8_SUBSTITUTE));`;
const contentOf = (name) => {
  const label = `file ${name} ${isSource(name) || dotPartOf(name) ? 'SECRET' : ''}`;
  return name.endsWith('.php') ? `<?php // ${label}\n${script}` : label;
};
const files = Object.fromEntries(fileNames.map((name) => [name, contentOf(name)]));
const firstTime = 1e9;

const serverBlock = (listen, host, rules) =>
  `server {\nlisten ${listen};\nserver_name ${host};\nroot HOME/site;\n${rules}\n}`;

const settingsOf = ({ php, fallback }) => (php ? `[php]${fallback ? '\nfallback = "/index.php"' : ''}` : '');

const servers = [];
/** Makes a site with a server for each list of applications. */
function addRandomSite(way, lists) {
  const name = `s${servers.length}.test`;
  const home = `/home/${name}`;
  const own = lists.map((applications, n) => ({
    ...way,
    ...randomServer(random, way, applications),
    name,
    home,
    host: n === 0 ? name : `n${n}.${name}`,
  }));
  const text = way.whole ? own.map(({ host, rules }) => serverBlock(80, host, rules)).join('\n') : own[0].rules;
  addSite(name, {
    ...files,
    htpasswd: 'ann:{PLAIN}sesame\n',
    'site.cfg': text.replaceAll('HOME', home),
    'site.toml': settingsOf(way),
  });
  for (const [n, file] of fileNames.entries()) utimesSync(`${home}/${file}`, firstTime, firstTime + n);
  servers.push(...own);
}

// Without [php], a pasted PHP location means the host's php-fpm.
for (const way of [{ php: true, pasted: true }, { php: true }, { php: true, fallback: true }, { pasted: true }, {}]) {
  const each = () => random.shuffled(applicationsFor(way));
  const [alone, together] = [each().map((application) => [application]), each()];
  // A site with [php] costs a worker and a php-fpm, so there the applications share few.
  for (const lists of way.php ? [alone] : alone.map((list) => [list])) addRandomSite({ ...way, whole: true }, lists);
  while (together.length > 0) addRandomSite(way, [together.splice(0, way.php || way.pasted ? 3 : 1)]);
}

function plainBlocks({ host, home, rules, pasted }) {
  const withPhp = (scripts) => rules.replaceAll('#[php] ', '').replaceAll('SCRIPTS', () => scripts);
  return [
    serverBlock(`127.0.0.1:${ports.plain}`, host, pasted ? rules : withPhp(anyScript)),
    serverBlock(`127.0.0.1:${ports.lenient}`, host, withPhp(existingScript)),
  ].map((text) => text.replaceAll('HOME', home));
}

const echo = createServer(async (asked, response) => {
  const body = (await asked.toArray()).join('');
  response.setHeader('x-echo', `${asked.method} ${asked.headers.host} ${asked.url} ${body}`).end();
}).listen(echoPort, '127.0.0.1');
const agent = new Agent({ keepAlive: true });
const stopPlainServer = await startPlainServer(servers.flatMap(plainBlocks));
// A file that is refused is a finding, and must not hide the others.
await jsite(['127.0.0.1']);
after(async () => {
  agent.destroy();
  echo.close();
  await stopPlainServer();
  await jsiteOk(['-q']);
});

async function answer(who, { host }, { method, path, withPassword }) {
  const { status, headers, text } = await request(`http://${host}${path}`, {
    agent,
    port: ports[who],
    method,
    body: method === 'POST' ? 'posted' : undefined,
    auth: withPassword ? 'ann:sesame' : undefined,
  });
  const sent = /file (\S+) /.exec(text)?.[1] ?? fileNames[Date.parse(headers['last-modified']) / 1000 - firstTime];
  const all = {
    status,
    // To a client it is the same whether a redirect names the host that it asked.
    location: headers.location?.replace(new RegExp(`^http://${host}(:${ports[who]})?/`), '/'),
    sent,
    ran: headers['x-ran'] && JSON.parse(headers['x-ran']),
    ...Object.fromEntries(
      ['x-echo', 'x-rule', 'x-site', 'cache-control', 'www-authenticate'].map((name) => [name, headers[name]]),
    ),
    secret: text.includes('SECRET') || undefined,
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}

/** The file that jsite must hide, if an answer comes from one. */
function hiddenIn({ sent, ran }, { whole }) {
  if (dotPartOf(sent) || isSource(sent)) return sent;
  return !whole && dotPartOf(ran?.file) ? ran.file : undefined;
}

/** The existing hidden file that a request names, even where nginx refuses the method, or wants a password. */
async function hiddenFileOf({ who, server, asked, plain }) {
  const dotFolder = /^.*\/\.git(?=\/?(\?|$))/.exec(asked.path)?.[0];
  if (dotFolder && existsSync(`${server.home}/site${dotFolder}`)) return `site${dotFolder}`;
  const opened = () => answer(who, server, { ...asked, method: 'GET', withPassword: true });
  return hiddenIn(plain, server) ?? hiddenIn(await opened(), server);
}

/** Judges jsite's answer again, by what `who` answers now. */
const isAllowedBy = async (who, { server, asked, got }) =>
  isAllowed({ who, server, asked, got, plain: await answer(who, server, asked) });

async function whileAway(path, work) {
  renameSync(path, `${path}-away`);
  return work().finally(() => renameSync(`${path}-away`, path));
}

/** Every way in which jsite may differ, with the page that says so. */
const documented = {
  'site-cfg.md: a dot file or PHP source counts as missing': ({ who, hidden, ...outcome }) =>
    hidden && whileAway(`${outcome.server.home}/${dotPartOf(hidden) || hidden}`, () => isAllowedBy(who, outcome)),
  'site-cfg.md: an `if` may still find a hidden file': ({ server, hidden, got }) =>
    hidden &&
    /if \(!-[ef] \$request_filename\)/.test(server.rules) &&
    (got.status === 404 || /\/index\.(php|html)$/.test(got.sent ?? got.ran?.file)),
  'site-cfg.md: PHP that nothing runs may get 403': ({ hidden, got }) => isSource(hidden) && got.status === 403,
  'site-cfg.md: a script in a dot folder is not run, but for whole server blocks': ({ server, plain, got }) =>
    !server.whole && dotPartOf(plain.ran?.file) && got.status === 404,
  "sites.md: jsite's error pages have the server's headers": ({ plain, got }) =>
    got.status >= 400 && isDeepStrictEqual(got, { ...plain, 'x-site': 'all' }),
  'php.md: [php] runs a script that nginx would send': ({ server, plain, hidden, got }) =>
    server.php && [200, 405].includes(plain.status) && isSource(hidden) && got.ran?.file === hidden,
  'php.md: [php] runs the scripts that exist, also with PATH_INFO': ({ who, ...outcome }) =>
    outcome.server.php && who === 'plain' && isAllowedBy('lenient', outcome),
};

async function isAllowed(outcome) {
  const { server, plain, got } = outcome;
  if (hiddenIn(got, server)) return false;
  if (isDeepStrictEqual(plain, got)) return true;
  const hidden = await hiddenFileOf(outcome);
  for (const allows of Object.values(documented)) if (await allows({ ...outcome, hidden })) return true;
  return false;
}

const broken = (await status()).sites.filter(({ problems }) => problems.length > 0);
const outcomes = [];
for (const server of servers.filter(({ name }) => !broken.some((site) => site.name === name))) {
  for (const asked of server.requests) {
    const [plain, got] = await Promise.all([answer('plain', server, asked), answer('jsite', server, asked)]);
    outcomes.push({ who: 'plain', server, asked, plain, got });
  }
}

/** Shows the first few servers, each with its first few faults. */
function assertNone(faults, what) {
  const few = (items) => items.slice(0, Number(process.env.JSITE_SHOW ?? 3));
  const describe = ({ asked: { method, path, withPassword }, plain, got }) =>
    `${method} ${path}${withPassword ? ' with the password' : ''}
  nginx: ${JSON.stringify(plain)}
  jsite: ${JSON.stringify(got)}`;
  const reports = few([...new Set(faults.map(({ server }) => server))]).flatMap((server) => [
    `\n--- ${server.host}, ${server.whole ? 'a server block' : 'bare directives'}, ${JSON.stringify(settingsOf(server))}`,
    server.rules,
    ...few(faults.filter((fault) => fault.server === server)).map(describe),
  ]);
  if (faults.length > 0) assert.fail([`${faults.length} ${what}, with JSITE_SEED=${seed}`, ...reports].join('\n'));
}

test('jsite loads every rule set that nginx does', () => {
  const rulesOf = (site) => servers.find(({ name }) => name === site.name).rules;
  if (broken.length > 0) assert.fail(broken.map((site) => `${site.problems}\n${rulesOf(site)}`).join('\n\n'));
});

test(`jsite answers as plain nginx does, but for what is documented (seed ${seed})`, async () => {
  const faults = [];
  for (const outcome of outcomes) if (!(await isAllowed(outcome))) faults.push(outcome);
  assertNone(faults, `of ${outcomes.length} answers differ`);
});

test("jsite sends no dot file, and no script's source", () => {
  assertNone(
    outcomes.filter(({ got }) => got.secret),
    'secrets were sent',
  );
});

test('the requests reach enough of everything', (t) => {
  const kinds = {
    'scripts run': [1000, ({ got }) => got.ran],
    'scripts with PATH_INFO': [100, ({ got }) => got.ran?.PATH_INFO],
    'files sent': [400, ({ got }) => got.sent],
    'requests passed on': [100, ({ got }) => got['x-echo']],
    redirects: [100, ({ got }) => got.location],
    'passwords asked for': [30, ({ got }) => got.status === 401],
    refusals: [100, ({ plain, got }) => plain.status === 403 && got.status === 403],
    'dot files that nginx sends': [100, ({ plain }) => dotPartOf(plain.sent)],
    'sources that nginx sends': [100, ({ plain }) => isSource(plain.sent)],
  };
  for (const [kind, [least, counts]] of Object.entries(kinds)) {
    const { length } = outcomes.filter(counts);
    t.diagnostic(`${length} ${kind}`);
    assert.ok(length >= least, `only ${length} ${kind}, so this proves little`);
  }
});
