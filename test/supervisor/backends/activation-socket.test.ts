import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { ActivationSocket } from '../../../src/supervisor/backends/activation-socket.ts';
import { refuseConnections } from '../../../src/supervisor/backends/worker-process.ts';

const user = { uid: process.getuid(), gid: process.getgid() };

/** A CGI pool's socket at which one connection waits. */
async function waiting(t) {
  const [folder, socket, refusals] = [
    mkdtempSync(`${tmpdir()}/activation-`),
    new ActivationSocket('cgi', () => {}),
    [],
  ];
  const path = `${folder}/cgi`;
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  t.mock.timers.enable({ apis: ['setInterval'] });
  socket.refuseWaiting = (why) => new Promise(() => refusals.push(why));
  socket.listen(path, user);
  const client = connect(path).on('error', () => {});
  t.after(() => {
    socket.close();
    client.destroy();
    rmSync(folder, { recursive: true });
  });
  async function waitsAt(seconds) {
    while (!socket.hasDemand) await setImmediate();
    for (; now < seconds * 1000; t.mock.timers.tick(250)) now += 250;
    return refusals.length === 0;
  }
  await waitsAt(0);
  return { socket, path, client, refusals, waitsAt };
}

test('a request waits long for a worker that is slow or has failed once, but not for ever', async (t) => {
  const { socket, waitsAt } = await waiting(t);
  socket.noteFailedStart('it was killed by SIGKILL');
  assert.deepEqual([await waitsAt(299), await waitsAt(300)], [true, false]);
});

test('it is given up after 15 s where the worker keeps failing to start, and the reason is told', async (t) => {
  const { socket, refusals, waitsAt } = await waiting(t);
  for (const reason of ['first', 'no memory']) socket.noteFailedStart(reason);
  assert.deepEqual([await waitsAt(14), await waitsAt(15)], [true, false]);
  assert.deepEqual(refusals, ['was not ready within 15 s: its last start failed: no memory']);
});

test('workers that start and die before they take it do not renew its wait', async (t) => {
  const { socket, waitsAt } = await waiting(t);
  for (const seconds of [100, 200, 299]) {
    assert.ok(await waitsAt(seconds));
    socket.unwatch();
    socket.watch();
  }
  assert.ok(!(await waitsAt(300)));
});

test('a refusal closes and counts the connections that wait, and the socket takes further ones', async (t) => {
  const { socket, path, client } = await waiting(t);
  const closed = [client, connect(path)].map((each) => once(each.resume(), 'close'));
  assert.equal(await refuseConnections(socket.lend(), new AbortController().signal), 2);
  await Promise.all(closed);
  const later = connect(path);
  await once(later, 'connect');
  later.destroy();
});

test('a deleted socket is made again, and only one that was lent asks for new workers', async (t) => {
  const { socket, path } = await waiting(t);
  const again = () => !rmSync(path) && socket.listen(path, user);
  assert.equal(again(), false);
  socket.lend();
  assert.deepEqual([socket.listen(path, user), again()], [false, true]);
});
