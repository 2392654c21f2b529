import assert from 'node:assert/strict';
import { test } from 'node:test';
import { faults, startChaos } from './chaos.ts';

/** By default every other fault, in the seed's order and on the seed's sites. So an odd and an even seed have each fault once. */
export async function seededTests(seed, isChosen = (_name, index) => index % 2 === seed % 2) {
  const chaos = await startChaos({ seed, timed: false });
  const names = Object.keys(faults).filter(isChosen);

  for (const name of chaos.shuffled(names)) {
    test(`under load, seed ${seed}: ${name}`, async (t) => t.diagnostic((await chaos.inflict(name)).line));
  }

  test('no request ran twice, and a quit leaves nothing', async () => assert.ok((await chaos.finish()) > 0));
}
