// Serves the corpus under the release in JSITE_RELEASE and under this build, each on a machine of its own.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { installedFile } from '../../src/installation/installed-file.ts';
import { differences } from './differences.ts';

async function observe(command) {
  const file = fileURLToPath(new URL('observe.ts', import.meta.url));
  const options = { env: { JSITE_COMMAND: command }, stderr: 'inherit', timeout: 600_000 };
  return JSON.parse((await execa(process.execPath, ['--import', 'tsx', file], options)).stdout);
}

const commands = [`${process.env.JSITE_RELEASE}/dist/jsite.js`, installedFile('jsite.js')];
const [before, after] = await Promise.all(commands.map(observe));

// What only this build has is a new flag, field or metric, which breaks nobody.
const found = Object.keys(before)
  .map((at) => ({ at, was: before[at], now: after[at] ?? 'missing' }))
  .filter(({ was, now }) => was !== now);
const isAt = (place, { at }) => (typeof place === 'string' ? place === at : place.test(at));

test('the release serves the corpus, so that the two do not merely fail alike', (t) => {
  const answers = Object.values(before).filter((each) => /^(\d{3}|failed) /.test(each));
  t.diagnostic(`${Object.keys(before).length} observations, of which ${answers.length} are answers to requests.`);
  assert.ok(answers.filter((each) => each.startsWith('200')).length > answers.length / 3);
  assert.deepEqual(
    Object.keys(before).filter((at) => /^(502|504)/.test(before[at]) && !at.includes('broken')),
    [],
  );
});

test('this build differs from the release only as differences.ts says', () => {
  const isListed = (each) =>
    differences.some(({ at, now }) => at.some((place) => isAt(place, each)) && now.test(each.now));
  const lines = found
    .filter((each) => !isListed(each))
    .map(({ at, was, now }) => `${at}\n  was: ${JSON.stringify(was)}\n  now: ${JSON.stringify(now)}`);
  assert.ok(lines.length === 0, `Mend these, or list them in test/upgrade/differences.ts:\n${lines.join('\n')}`);
});

test('each listed difference still occurs', () => {
  const gone = differences.flatMap(({ at, now }) =>
    at.filter((place) => !found.some((each) => isAt(place, each) && now.test(each.now))),
  );
  assert.ok(gone.length === 0, `These do not differ as test/upgrade/differences.ts says:\n${gone.join('\n')}`);
});
