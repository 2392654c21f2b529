import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { after, test } from 'node:test';
import { execa } from 'execa';
import { readProcess } from '../../src/os/processes.ts';
import { request } from '../support/clients.ts';
import { addSite, addUser, writeFiles } from '../support/homes.ts';
import { jsiteOk, mountAt, siteStatus, status } from '../support/jsite.ts';
import { gone, plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';

addSite('a.test', {
  ...programs({ note: sh(`echo $QUERY_STRING >> ../ledger; [ $QUERY_STRING = slow ] && sleep 1000; ${plainText}`) }),
  ledger: '',
});
await jsiteOk(['127.0.0.1']);
after(() => jsiteOk(['-q']));

const config = readFileSync('/sss/jsite/nginx.conf', 'utf8');
const [activationSocket, key] = [/unix:(\S+\.cgi)/.exec(config)[1], /x-jsite-key (\w+)/.exec(config)[1]];
const ledger = () => readFileSync('/home/a.test/ledger', 'utf8').split('\n').filter(Boolean);
const head = (query, length = 0) =>
  `POST /cgi/note?${query} HTTP/1.1\r\nx-jsite-key: ${key}\r\nContent-Length: ${length}\r\n\r\n`;

/** Stands in for nginx, which cannot be made to use a kept connection at a chosen moment. */
async function ask(text) {
  const connection = { socket: connect(activationSocket).on('error', () => {}), text: '' };
  connection.socket.on('data', (more) => {
    connection.text += more;
  });
  connection.socket.write(text);
  await until(() => /^(?!.*chunked).*\r\n\r\n|\n0\r\n\r\n$/s.test(connection.text));
  return connection;
}

async function keptConnection() {
  const connection = await ask(head('first'));
  assert.match(connection.text, /Connection: keep-alive/);
  return Object.assign(connection, { text: '' });
}

test("a dead worker's requests never run again, and one that it had not accepted runs once on the next", async () => {
  const [written, running, halfRead, idle] = await Promise.all([0, 1, 2, 3].map(keptConnection));
  const forged = 'POST /cgi/note?forged HTTP/1.1\r\nx-jsite-key: guess\r\n\r\n';
  halfRead.socket.write(head('half', forged.length));
  running.socket.write(head('slow'));
  const { pid } = await until(async () => {
    const { cgi } = await siteStatus('a.test');
    return cgi.running === 2 && ledger().includes('slow') && cgi;
  });

  process.kill(pid, 'SIGSTOP');
  await until(() => readProcess(pid).state === 'T');
  written.socket.write(head('written'));
  const queued = ask(head('second'));
  halfRead.socket.write(forged);
  process.kill(pid, 'SIGKILL');

  const { text, socket } = await queued;
  assert.match(text, /^HTTP\/1.1 200/);
  for (const lost of [written, running, halfRead, idle]) {
    await until(() => lost.socket.destroyed);
    assert.equal(lost.text, '');
  }
  assert.deepEqual(ledger(), ['first', 'first', 'first', 'first', 'slow', 'second']);
  socket.destroy();
});

test("the supervisor has no part in an awake site's requests", async () => {
  const { pid } = await status();
  process.kill(pid, 'SIGSTOP');
  try {
    const held = await Promise.all(Array.from({ length: 100 }, () => ask(head('many'))));
    for (const { socket } of held) socket.destroy();
    assert.equal((await request('http://a.test/cgi/note?more')).status, 200);
  } finally {
    process.kill(pid, 'SIGCONT');
  }
});

test('a connection that the worker has no descriptor for fails at once, and the worker still falls asleep', async () => {
  const { socket } = await keptConnection();
  const { pid } = (await siteStatus('a.test')).cgi;
  const { uid, gid } = addUser('a-test');
  const limitFiles = (count) => execa('prlimit', [`--pid=${pid}`, `--nofile=${count}:`], { uid, gid });
  await limitFiles(64);
  const crowd = Array.from({ length: 100 }, () =>
    connect(activationSocket)
      .on('error', () => {})
      .resume(),
  );
  await until(() => crowd.filter(({ destroyed }) => destroyed).length >= 100 - 64);
  for (const each of crowd) each.destroy();
  await limitFiles(1024);
  assert.equal((await request('http://a.test/cgi/note?after')).status, 200);
  writeFiles('/home/a.test', { 'site.toml': '[limits]\nidle = 0.1\n' });
  await jsiteOk();
  socket.destroy();
  await until(async () => (await siteStatus('a.test')).cgi.state === 'asleep');
});

test('no connection keeps the run root mounted after a quit that kills the worker', async () => {
  const { socket } = await keptConnection();
  socket.write(head('slow'));
  await until(async () => (await siteStatus('a.test')).cgi.running === 1);
  const { pid } = await status();
  for (const signal of ['SIGTERM', 'SIGINT']) process.kill(pid, signal);
  await gone(pid);
  assert.equal(mountAt('/sss'), undefined);
});
