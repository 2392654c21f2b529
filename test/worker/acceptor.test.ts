import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { bindPath } from '../../src/os/internals.ts';
import { Acceptor } from '../../src/worker/acceptor.ts';

async function turns() {
  for (let turn = 0; turn < 20; turn++) await setImmediate();
}

test('a full worker leaves connections waiting for a moment, then takes them all, and with room takes them at once', async (t) => {
  t.mock.timers.enable({ apis: ['setInterval'] });
  const [folder, accepted] = [mkdtempSync(`${tmpdir()}/acceptor-`), []];
  const acceptor = new Acceptor(bindPath(`${folder}/s`), (socket) => accepted.push(socket.destroy()));
  t.after(() => [acceptor.close(), rmSync(folder, { recursive: true })]);
  async function acceptedAfter(connections, step = () => {}) {
    for (let count = 0; count < connections; count++) connect(`${folder}/s`).resume();
    step();
    await turns();
    return accepted.length;
  }
  acceptor.yieldToSiblings(true);
  assert.equal(await acceptedAfter(5), 0);
  assert.equal(await acceptedAfter(0, () => t.mock.timers.tick(20)), 5);
  assert.equal(await acceptedAfter(1), 5);
  assert.equal(await acceptedAfter(1, () => acceptor.yieldToSiblings(false)), 7);
});
