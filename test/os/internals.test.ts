import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, readlinkSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { execa } from 'execa';
import { createActor, createMachine } from 'xstate';
import { bindPort } from '../../src/os/bound-socket.ts';
import {
  bindAddress,
  bindPath,
  descriptorOf,
  handleOf,
  listenWithoutAccepting,
  parentOf,
  portOf,
  setAccepting,
  setBlocking,
  transitionsTakenIn,
  whenConnectionWaits,
} from '../../src/os/internals.ts';

const isBlocking = ({ fd }) =>
  !(Number.parseInt(/flags:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8'))[1], 8) & 0o4000);

for (const kind of ['path', 'port']) {
  test(`a connection to a ${kind} is noticed again and again, and stays for another process to accept`, async (t) => {
    const folder = mkdtempSync(`${tmpdir()}/internals-`);
    const socket = kind === 'path' ? bindPath(`${folder}/s`) : bindAddress('127.0.0.1', 0);
    t.after(() => [socket.close(), rmSync(folder, { recursive: true })]);
    listenWithoutAccepting(socket);
    const client = kind === 'path' ? connect(`${folder}/s`) : connect(portOf(socket), '127.0.0.1');
    for (const mode of [true, false]) {
      const noticed = new Promise((resolve) => whenConnectionWaits(socket, resolve));
      setBlocking(socket, mode);
      assert.equal(isBlocking(socket), mode);
      await noticed;
    }
    const serve = `process.once('message', (_, { fd }) => net.createServer((c) => c.end('hi', process.exit)).listen({ fd }))`;
    spawn(process.execPath, ['-e', serve], { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] }).send('', socket);
    assert.equal(String(await client.toArray()), 'hi');
  });
}

test('a port that is in use is refused at once, also for a socket that is to share it', (t) => {
  const socket = bindAddress('127.0.0.1', 0);
  t.after(() => socket.close());
  listenWithoutAccepting(socket);
  for (const isShared of [false, true])
    assert.throws(() => bindPort('127.0.0.1', portOf(socket), isShared), { code: 'EADDRINUSE' });
});

test('a server can pause its accepting, and a connection has a descriptor', async (t) => {
  const accepted = [];
  const bound = bindAddress('127.0.0.1', 0);
  const server = createServer((socket) => accepted.push(socket.end())).listen({ fd: bound.fd });
  t.after(() => server.close());
  await once(server, 'listening');
  setAccepting(handleOf(server), false);
  const client = connect(server.address().port, '127.0.0.1').resume();
  await once(client, 'connect');
  for (let turn = 0; turn < 3; turn++) await setImmediate();
  assert.equal(accepted.length, 0);
  assert.match(readlinkSync(`/proc/self/fd/${descriptorOf(client)}`), /^socket:/);
  setAccepting(handleOf(server), true);
  await once(client, 'close');
  assert.deepEqual([accepted.length, descriptorOf(client)], [1, -1]);
});

test("XState names an actor's parent, and the transitions of a microstep", () => {
  const taken = [];
  const machine = createMachine({ invoke: { id: 'child', src: createMachine({}) }, on: { GO: {} } });
  const inspect = (seen) => seen.type === '@xstate.microstep' && taken.push(...transitionsTakenIn(seen));
  const root = createActor(machine, { inspect }).start();
  root.send({ type: 'GO' });
  assert.deepEqual([parentOf(root), parentOf(root.getSnapshot().children.child)], [undefined, root]);
  assert.deepEqual(
    taken.map(({ eventType }) => eventType),
    ['GO'],
  );
});

test('no other source file reaches for a private name', async () => {
  const { stdout } = await execa('grep', [
    '-rlP',
    String.raw`[\w?)]\._[a-z]|\b_(handle|parent|transitions|nodes)\b|internalMessage|Reflect\.get`,
    '--include=*.ts',
    'src',
    'machines',
  ]);
  assert.deepEqual(stdout.split('\n'), ['src/os/internals.ts']);
});
