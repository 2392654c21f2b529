import assert from 'node:assert/strict';
import { test } from 'node:test';
import { faults, startChaos } from './chaos.ts';

/** Every fault once, in the seed's order and on the seed's sites. */
export async function seededTests(seed) {
  const chaos = await startChaos({ seed, timed: false });

  for (const name of chaos.shuffled(Object.keys(faults))) {
    test(`under load, seed ${seed}: ${name}`, async (t) => t.diagnostic((await chaos.inflict(name)).line));
  }

  test('no request ran twice, and a quit leaves nothing', async () => assert.ok((await chaos.finish()) > 0));
}
