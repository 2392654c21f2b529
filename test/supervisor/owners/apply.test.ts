import assert from 'node:assert/strict';
import { test } from 'node:test';
import { OwnersPlans } from '../../../src/supervisor/owners/apply.ts';
import { ReloadShares } from '../../../src/supervisor/reload-shares.ts';

const siteOf = (uid) => ({ name: `${uid}.test`, home: `/home/${uid}.test`, holder: { uid, gid: uid }, owner: { uid } });

test("an owner and the group's members share one allowance of reloads, which costs a neighbour nothing", async (t) => {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  const reloads = [];
  const plans = new OwnersPlans({
    root: { getSnapshot: () => ({ matches: () => false }) },
    instance: {
      log: { info() {} },
      configurations: { current: { tenants: [siteOf(1), siteOf(2)] } },
      shares: new ReloadShares({ oldWorkers: { lingering: [] }, mostOld: () => 64, sessionsOf: () => [] }),
    },
    reload({ claim, respond }) {
      reloads.push(claim.uid);
      respond({ answer: { sites: [], notices: [] } });
    },
  });
  const apply = (uid, gids = []) => plans.apply({ uid, claim: { uid, gids }, signal: new AbortController().signal });

  // Each as soon as it is allowed, until the pause is longer than the command waits.
  for (let count = 1; count <= 16; count++) {
    await apply(1);
    if (count < 16) now += 1000 * Math.max(count - 10, 0);
  }
  const refusals = [apply(1), apply(3, [1])].map((each) => assert.rejects(each, /Nothing was applied.*must wait 1 s/));
  now += 5500;
  await Promise.all(refusals);
  await apply(2);
  assert.deepEqual(reloads, [...Array(16).fill(1), 2]);
});
