import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { execa } from 'execa';
import { catalogue } from '../../machines/catalogue.ts';

const diagram = (...words) => execa(process.execPath, ['dist/jsite.js', '--diagram', ...words], { reject: false });

test('the catalogue has every machine', async () => {
  const modules = await Promise.all(readdirSync('machines').map((name) => import(`../../machines/${name}`)));
  const machines = modules
    .flatMap(Object.values)
    .flatMap((each) => [each, ...Object.values(each)])
    .filter((each) => each?.root && each.transition);
  assert.deepEqual(new Set(machines), new Set(catalogue));
});

test('docs/diagrams.md is what the command prints (JSITE_UPDATE_GOLDEN=1 rewrites it)', async () => {
  const page = readFileSync('docs/diagrams.md', 'utf8');
  const diagrams = (await diagram()).stdout.split(/^(?=stateDiagram-v2)/m).map((each) => each.trim());
  const sections = catalogue.map(
    ({ id, root }, index) => `## ${id}\n\n${root.description}\n\n\`\`\`mermaid\n${diagrams[index]}\n\`\`\`\n`,
  );
  const expected = page.split(/^(?=## )/m)[0] + sections.join('\n');
  if (process.env.JSITE_UPDATE_GOLDEN) writeFileSync('docs/diagrams.md', expected);
  else assert.equal(page, expected);
});

test('a diagram has events, guards, delays and eventless transitions', async () => {
  const { stdout } = await diagram('nginx');
  assert.match(stdout, /^stateDiagram-v2\n/);
  for (const line of [
    'starting --> running : READY [launchedWanted]',
    'backingOff --> alive : after backOff',
    'running --> reloading : always [loadWanted]',
    'reloading --> running : reload done, reload failed',
  ]) {
    assert.ok(stdout.includes(line), line);
  }
});

test('an unknown machine is wrong usage, and the known ones are listed', async () => {
  const { exitCode, stderr } = await diagram('apache');
  assert.equal(exitCode, 2);
  assert.match(stderr, /no machine "apache".*supervisor, tmpfs/);
});

test('the manual shows every chart as a picture', () => {
  const html = readFileSync('dist/manual/diagrams.html', 'utf8');
  assert.deepEqual(
    html.match(/(?<=data-machine=")\w+/g),
    catalogue.map(({ id }) => id),
  );
  assert.doesNotMatch(html, /--&gt;/);
});
