import assert from 'node:assert/strict';
import { test } from 'node:test';
import { RateLimit, slidingWindow } from '../../src/os/rate-limit.ts';

test('a key has its burst and then its rate, saves up no more, and costs another nothing', (t) => {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  const limit = new RateLimit({ perSecond: 0.5, burst: 10 });
  for (now of [0, 3_600_000]) {
    for (let count = 0; count < 10; count++) {
      assert.equal(limit.waitMs('a', 1), 0);
      limit.charge('a', 1);
    }
    assert.deepEqual([limit.waitMs('a'), limit.waitMs('a', 1), limit.waitMs('b', 10)], [0, 2000, 0]);
  }
  limit.charge('a', 3);
  now += 1000;
  assert.equal(limit.waitMs('a'), 5000);
});

test('waiters pass one at a time, and a signal ends the wait', async () => {
  const [limit, start] = [new RateLimit({ perSecond: 50, burst: 1 }), performance.now()];
  const { signal } = new AbortController();
  const times = await Promise.all([0, 1, 2].map(() => limit.run('a', signal, () => performance.now() - start, 1)));
  for (const [index, ms] of times.sort((a, b) => a - b).entries()) assert.ok(ms >= 20 * index, String(times));
  limit.charge('a', 1000);
  await assert.rejects(limit.run('a', AbortSignal.abort(), assert.fail), { name: 'AbortError' });
});

test('an event leaves a sliding window one period after it happened', () => {
  const { recent, freeAt } = slidingWindow(100);
  const times = [10, 20, 30];
  assert.deepEqual(recent(times, 110), [20, 30]);
  assert.deepEqual([freeAt(times, 2), freeAt(times, 3), freeAt(times, 4)], [120, 110, 0]);
});
