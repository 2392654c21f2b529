import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Pool } from '../../../src/supervisor/backends/pool.ts';

function poolOf(size) {
  const [pool, workers, events] = [new Pool('cgi'), Array.from({ length: size }, () => ({})), []];
  for (const worker of workers) pool.add(worker);
  pool.watch(({ type }) => events.push(type));
  return { pool, workers, events };
}

const idle = { open: 0, running: 0, queued: 0, hasChildren: false, utilisation: 0 };

test("the workers' shares of a limit add up to it", () => {
  const { pool, workers } = poolOf(3);
  assert.deepEqual(
    workers.map((worker) => pool.shareOf(worker, 32)),
    [11, 11, 10],
  );
});

test('a worker that is to spare goes only once its programs and their jobs have ended', (t) => {
  const { pool, workers, events } = poolOf(2);
  t.mock.method(performance, 'now', () => 60_000);
  for (const load of [{ running: 1 }, { hasChildren: true }]) pool.noteLoad(workers[1], { ...idle, ...load }, 32);
  assert.deepEqual(events, ['BUSY']);
  pool.noteLoad(workers[1], idle, 32);
  assert.deepEqual(events, ['BUSY', 'SLACK']);
});
