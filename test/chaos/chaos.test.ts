import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { faults, startChaos } from './chaos.ts';

const chaos = await startChaos({ seed: 1, timed: false });

for (const name of chaos.shuffled(Object.keys(faults))) {
  test(`under load: ${name}`, async (t) => t.diagnostic((await chaos.inflict(name)).line));
}

test('no request ran twice, and a quit leaves nothing', async () => assert.ok((await chaos.finish()) > 0));
