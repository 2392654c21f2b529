import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { JobQueue } from '../../../src/supervisor/certificates/job-queue.ts';
import { OrderLimits } from '../../../src/supervisor/certificates/order-limits.ts';
import { noHistory } from '../../../src/supervisor/certificates/store.ts';

// The queue's timers keep no process alive.
const alive = setInterval(() => {}, 1000);
after(() => clearInterval(alive));

const { signal } = new AbortController();

function busyQueue(times) {
  const queue = new JobQueue(times);
  for (let count = 0; count < 4; count++) queue.run(() => new Promise(() => {}), 0, signal);
  return queue;
}

test('jobs that never end make way for the next', async () => {
  assert.equal(await busyQueue({ turnMs: 5, longestWaitMs: 60_000 }).run(async () => 'done', 0, signal), 'done');
});

test('the wait for a turn ends with its time or its signal', async () => {
  const queue = busyQueue({ turnMs: 60_000, longestWaitMs: 5 });
  assert.equal(await queue.run(assert.fail, 0, signal), 'timed out');
  await assert.rejects(queue.run(assert.fail, 0, AbortSignal.abort()), { name: 'AbortError' });
});

test('requests that have no answer yet hold others back for a minute at a time', () => {
  const [limits, now] = [new OrderLimits(), 1e12];
  const open = Array.from({ length: 140 }, () => limits.reserve('first', now));
  assert.equal(limits.limitOn('first', noHistory, now).until, now + 60_000);
  open[0](false);
  assert.ok(limits.limitOn('first', noHistory, now).until <= now);
});
