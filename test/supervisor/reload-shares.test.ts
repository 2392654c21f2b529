import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ReloadShares } from '../../src/supervisor/reload-shares.ts';

const sharesWith = (lingering) =>
  new ReloadShares({ oldWorkers: { lingering }, mostOld: () => 64, sessionsOf: () => [] });

test("one owner's reloads are slowed, and another's are not", () => {
  const shares = sharesWith([]);
  for (let count = 0; count < 11; count++) assert.equal(shares.take(1000), undefined);
  assert.match(shares.take(1000), /11 reloads in ten minutes/);
  assert.equal(shares.take(1001), undefined);
  assert.deepEqual([shares.begin(), shares.begin()], [[1000, 1001], []]);
});

test('an owner who has left all the old generations waits and is told why, while another does not', () => {
  const shares = sharesWith(Array(64).fill({ causedBy: [1000] }));
  const reloads = [];
  for (const uid of [1000, 1001]) shares.whenDue(uid, () => reloads.push(uid));
  assert.deepEqual(reloads, [1001]);
  assert.match(shares.delayOf(1000), /old configurations/);
  // The other's reload takes the waiting change along.
  shares.begin();
  assert.equal(shares.delayOf(1000), undefined);
});
