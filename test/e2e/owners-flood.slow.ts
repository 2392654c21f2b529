import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { after, test } from 'node:test';
import { addSite, addUser } from '../support/homes.ts';
import { jsiteOk } from '../support/jsite.ts';
import { connectAs, send } from '../support/owners-socket.ts';
import { until } from '../support/until.ts';

const addOwner = (name) => addSite(`${name}.test`, {}, name) && addUser(name);
const [ann, dan, erin, fay] = ['ann', 'dan', 'erin', 'fay'].map(addOwner);
const member = addUser('member');
await jsiteOk(['127.0.0.1']);
after(() => jsiteOk(['-q']));

test("a share's connections are bounded, whatever they carry, and a neighbour gets through meanwhile", async () => {
  /** Connects until the kernel refuses that. */
  async function flood(userOf, line) {
    for (let count = 0; count < 3000; count++) {
      const socket = connectAs(userOf(count));
      const refusal = await once(socket, 'connect').then(
        () => {},
        ({ code }) => code,
      );
      if (refusal) return refusal;
      await new Promise((closed) => socket.on('close', closed).end(line).resume());
    }
    return 'never refused';
  }
  const floods = {
    empty: [() => dan, ''],
    garbage: [() => erin, '[\n'],
    "a group's members": [(count) => ({ uid: 200_000 + count, gid: fay.gid }), ''],
    'users with no site': [(count) => ({ uid: 200_000 + count, gid: 200_000 }), ''],
    "nginx in a site's group": [() => ({ uid: 33, gid: ann.gid }), ''],
  };
  for (const [name, [userOf, line]] of Object.entries(floods)) {
    assert.equal(await flood(userOf, line), 'EACCES', name);
    for (const user of [fay, { ...member, gid: ann.gid }])
      assert.ok((await send(user, '{"type":"logs"}\n')).answer, name);
  }
  await until(() => once(connectAs(dan), 'connect'));
});
