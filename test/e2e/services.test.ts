import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { execa } from 'execa';
import { readProcess } from '../../src/os/processes.ts';
import { connect, open, request } from '../support/clients.ts';
import { addSite, addUser, link, writeFiles } from '../support/homes.ts';
import { daemons, jsite, jsiteOk, siteStatus, withoutNode } from '../support/jsite.ts';
import { gone, logged, plainText, sh } from '../support/programs.ts';
import { underLoad } from '../support/under-load.ts';
import { until } from '../support/until.ts';

const app = `#!/usr/bin/env jsite-run
const { existsSync, writeFileSync } = require('fs');
const { createHash } = require('crypto');
const version = process.argv[2];
console.log('starting', version);
const server = require('http').createServer(async (request, response) => {
  if (existsSync('broken-' + version)) throw new Error('the database is gone');
  const { url, headers } = request;
  if (url.endsWith('stream')) return response.write('open');
  if (url.endsWith('deafen')) server.close(() => setInterval(() => {}, 1000));
  const length = Buffer.concat(await request.toArray()).length;
  const user = require('os').userInfo().username;
  response.end(JSON.stringify({ version, url, headers, length, user, pid: process.pid, env: process.env }));
});
server.on('upgrade', ({ headers }, socket) => {
  const accept = createHash('sha1').update(headers['sec-websocket-key'] + '258EAFA5-E914-47DA-95CA-C5AB0DC85B11').digest('base64');
  socket.write('HTTP/1.1 101 OK\\r\\nUpgrade: websocket\\r\\nConnection: Upgrade\\r\\nSec-WebSocket-Accept: ' + accept + '\\r\\n\\r\\n');
  socket.on('error', () => {}).on('data', () => socket.write(Buffer.from([0x81, 2, 104, 105])));
});
process.on('SIGTERM', () => process.exit(writeFileSync('stopped-' + version, '')));
const wait = setInterval(() => existsSync('hold') || (clearInterval(wait), server.listen(process.env.SOCKET)), 20);
`;
const settings = (version) => `[env]\nCOLOUR = "red"\n[service.app]\ncommand = ["app", "${version}"]\npath = "/app/"\n`;
const home = addSite('a.test', {
  'site.bin/app': app,
  'site.bin/hi': sh(`${plainText}; printf hi`),
  'site.toml': settings(1),
  'site.cfg': 'location /app/admin/ { add_header X-Admin yes; proxy_set_header X-Area admin; proxy_read_timeout 5s; }',
  hold: '',
});
const spy = addSite('spy.test', { 'site.cfg': 'location / { proxy_pass http://unix:/home/spy.test/to; }' });

async function get(path = '', options = {}) {
  const { status, text } = await request(`http://a.test/app/${path}`, options);
  assert.equal(status, 200);
  return JSON.parse(text);
}
const service = async () => (await siteStatus('a.test')).services[0];
const reaches = (state) => until(async () => await service().then((now) => now.state === state && now));

test('a request waits until the service listens, and programs do not wait for it', async () => {
  await jsiteOk(['127.0.0.1'], { env: { ROOT_SECRET: 'secret' } });
  const early = get();
  assert.equal((await request('http://a.test/cgi/hi')).text, 'hi');
  assert.equal((await service()).state, 'starting');
  rmSync(`${home}/hold`);
  assert.equal((await early).version, '1');
  await logged('a.test', /service app: starting 1/);
});

test('it runs as the owner, and gets the whole request and true forwarding headers', async () => {
  const forged = { 'x-forwarded-for': '9.9.9.9', 'x-forwarded-proto': 'https' };
  const { url, headers, length, user, env } = await get('a%20b?c', {
    method: 'POST',
    body: Buffer.alloc(3e6),
    headers: forged,
  });
  assert.deepEqual([url, length, user, env.COLOUR, env.ROOT_SECRET], ['/app/a%20b?c', 3e6, 'a-test', 'red', undefined]);
  assert.deepEqual(
    [headers.host, headers['x-forwarded-for'], headers['x-forwarded-proto'], headers['x-jsite-key']],
    ['a.test', '127.0.0.1', 'http', undefined],
  );
  assert.equal((await request('http://a.test/app/admin/')).headers['x-admin'], 'yes');
  assert.equal((await get('admin/')).headers['x-area'], 'admin');
});

test("nginx reaches it with no Node process of jsite's on the way", () => withoutNode(get));

test('another site can neither use the name in SOCKET nor learn a secret one', async () => {
  const { env, pid } = await get();
  writeFiles(spy, { to: link(env.SOCKET) });
  assert.equal((await request('http://spy.test/')).status, 502);
  const folder = dirname(dirname(env.SOCKET));
  const [secret] = readdirSync(folder).filter((name) => name !== 'own');
  const shown = ['net/unix', `${pid}/cmdline`, `${pid}/environ`]
    .map((file) => readFileSync(`/proc/${file}`, 'utf8'))
    .join();
  for (const name of [secret, ...readdirSync('/sss/jsite/sockets')]) assert.ok(!shown.includes(name.slice(0, 16)));
  const asNeighbour = execa({ ...addUser('spy-test'), reject: false });
  assert.match((await asNeighbour`ls ${folder}`).stderr, /Permission denied/);
  assert.match((await asNeighbour`nc -zU ${folder}/${secret}`).stderr, /Permission denied/);
});

test("a link in the socket's place gets no second name for nginx, and the worker carries the requests", async () => {
  const listen =
    "require('http').createServer((_, response) => response.end('linked')).listen('real', () => require('fs').symlinkSync(process.cwd() + '/real', process.env.SOCKET))";
  const linked = addSite('linked.test', {
    app: `#!/usr/bin/env jsite-run\n${listen}`,
    'site.toml': '[service.app]\ncommand = ["./app"]\npath = "/"\n',
  });
  await jsiteOk();
  for (let round = 0; round < 3; round++) assert.equal((await request('http://linked.test/')).text, 'linked');
  const { gid, mode } = statSync(`${linked}/real`);
  assert.deepEqual([gid, mode & 0o1000], [addUser('linked-test').gid, 0]);
  rmSync(linked, { recursive: true });
});

test('a reload that leaves its settings alone leaves it and its WebSockets alone', async () => {
  const [{ pid }, session] = [await get(), await connect('ws://a.test/app/live')];
  await jsiteOk();
  assert.deepEqual([(await get()).pid, await session.ask('')], [pid, 'hi']);
  session.socket.terminate();
});

test('replacements fail no request, and the old one gets SIGTERM', async () => {
  const answers = await underLoad(get, async () => {
    for (const version of [2, 3, 4]) {
      writeFiles(home, { 'site.toml': settings(version) });
      await jsiteOk();
      await until(() => existsSync(`${home}/stopped-${version - 1}`));
    }
  });
  assert.deepEqual(new Set(answers.map(({ version }) => version)), new Set(['1', '2', '3', '4']));
});

test('while a new one keeps failing the old one serves, until it is mended', async () => {
  writeFiles(home, { 'site.toml': settings(5), 'broken-5': '' });
  await underLoad(get, async () => {
    await jsiteOk();
    const { reason, nextTry } = await reaches('backingOff');
    assert.match(reason, /^the service ended with exit code 1$/);
    assert.ok(nextTry);
    assert.equal((await get()).version, '4');
    await logged('a.test', /service app: Error: the database is gone/);
    rmSync(`${home}/broken-5`);
    await until(async () => (await get()).version === '5');
  });
});

test('a service that is killed or stops listening is started again', async () => {
  const deaf = await get('deafen');
  await until(async () => (await get()).pid !== deaf.pid);
  for (const victimOf of [async () => (await get()).pid, async () => (await service()).pid]) {
    const [{ pid }, { restarts }] = [await get(), await service()];
    process.kill(await victimOf(), 'SIGKILL');
    await until(async () => (await service()).restarts > restarts);
    assert.notEqual((await get()).pid, pid);
    await gone(pid);
  }
});

test("a killed worker's folder is removed, and the supervisor goes on, while the host's groups cannot be looked up", async () => {
  const { pid, env } = await get();
  renameSync('/etc/group', '/etc/group.real');
  execFileSync('mkfifo', ['/etc/group']);
  try {
    process.kill(readProcess(pid).parent, 'SIGKILL');
    await until(() => !existsSync(dirname(env.SOCKET)), 'the removal of the folder', 8000);
    await reaches('starting');
  } finally {
    // Whoever waits at the FIFO goes on once it has had a writer.
    const writer = openSync('/etc/group', 'r+');
    renameSync('/etc/group.real', '/etc/group');
    closeSync(writer);
  }
  assert.notEqual((await get()).pid, pid);
});

test("what a run leaves beside its socket stays its owner's to remove, and root's folder goes", async () => {
  const { pid, env } = await get();
  writeFileSync(`${env.SOCKET}.lock`, '');
  process.kill(pid, 'SIGKILL');
  await until(() => !existsSync(dirname(dirname(env.SOCKET))));
  const left = `/tmp/${readdirSync('/tmp').find((name) => name.startsWith('jsite-left-'))}`;
  assert.deepEqual(readdirSync(left), ['socket.lock']);
  await execa(addUser('a-test'))`rm -r ${left}`;
});

test('connections beyond service_connections get 503, until one closes', async () => {
  writeFiles(home, { 'site.toml': `${settings(5)}[limits]\nservice_connections = 1\n` });
  await jsiteOk();
  const session = await until(() => connect('ws://a.test/app/live'));
  await until(async () => (await request('http://a.test/app/')).status === 503);
  await logged('a.test', /service app has used up service_connections \(1\)/);
  session.socket.terminate();
  await until(get);
});

test('mistakes in its settings are named', async () => {
  const mistakes = [
    ['command = "app"\npath = "/x/"', /service\.b\.command: write the program and its arguments as a list/],
    ['command = ["app"]\npath = "/cgi/x/"', /service\.b\.path: write a path/],
    ['command = ["app"]\npath = "/x; }"', /service\.b\.path: write a path/],
    ['command = ["app"]\npath = "/app/"', /two have the same path/],
    ['command = ["app"]\npath = "/x/"\n[limits]\nservices = 1', /may have 1 services/],
  ];
  for (const [index, [lines]] of mistakes.entries())
    addSite(`bad${index}.test`, { 'site.toml': `${settings(5)}[service.b]\n${lines}\n` });
  const { stderr } = await jsite(['-t']);
  for (const [index, [, message]] of mistakes.entries()) {
    assert.match(stderr, new RegExp(`bad${index}\\.test.*${message.source}`));
    rmSync(`/home/bad${index}.test`, { recursive: true });
  }
  writeFiles(home, { 'site.toml': '[service.b]\ncommand = ["absent"]\npath = "/b/"\n' });
  const { pid } = await get();
  await jsiteOk();
  assert.match((await reaches('backingOff')).reason, /"absent" is no executable file/);
  await gone(pid);
  assert.equal((await request('http://a.test/app/')).status, 404);
});

test("the manual's example works", async () => {
  const [toml, program] = readFileSync('docs/services.md', 'utf8').match(/(?<=```(toml|js)\n).*?(?=```)/gs);
  addSite('example.test', { 'site.toml': toml, counter: program });
  await jsiteOk();
  assert.match((await request('http://example.test/count/x')).text, /^Visit \d+ to \/count\/x\n$/);
});

test('a quit ends its WebSockets, stops it politely even after the grace, and leaves nothing', async () => {
  writeFiles(home, { 'site.toml': `${settings(6)}[limits]\ngrace = 1\n` });
  writeFileSync('/etc/jsite.toml', '[limits]\ngrace = 1\n');
  await jsiteOk();
  (await open('http://a.test/app/stream')).on('error', () => {});
  const session = await connect('ws://a.test/app/live');
  await jsiteOk(['-q']);
  await session.closed;
  assert.ok(existsSync(`${home}/stopped-6`));
  assert.deepEqual([daemons(), readdirSync('/tmp').filter((name) => name.startsWith('jsite-'))], [[], []]);
  assert.doesNotMatch(readFileSync('/var/log/jsite/jsite.log', 'utf8'), /error of its own/);
});
