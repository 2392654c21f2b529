import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Findings } from '../../src/compiler/findings.ts';
import { directive } from '../../src/compiler/model.ts';
import { compile } from '../../src/compiler/pipeline.ts';
import { verify } from '../../src/compiler/verify.ts';
import { walk } from '../../src/compiler/visit.ts';
import { randomRules } from '../e2e/walls/random-rules.ts';
import { seededRandom } from '../support/seeded-random.ts';
import { factsOf } from './facts.ts';

/** Compiles a file, lets `slip` change what stood on its second line, and gives the lines that are then refused. */
function refusedAfter(text, slip) {
  const { site, host } = factsOf({ 'site.cfg': text });
  const unit = compile(site, host);
  assert.deepEqual(unit.findings.faults, [], text);
  const findings = new Findings(site.tenant.home);
  verify(walk(unit.tree, { leave: (each) => (each.line === 2 ? slip(each) : each) }), { ...unit, findings });
  return [...new Set(findings.faults.map(({ line }) => line))];
}

const withWords =
  (...args) =>
  (each) => ({ ...each, args });
const replacing = (pattern, text) => (each) => ({
  ...each,
  args: each.args.map((word) => word.replace(pattern, text)),
});

test('a path that a pass has left unguarded is refused', () => {
  for (const [rule, slip] of [
    ['root www;', withWords('/home/a.test/www')],
    ['root www;', replacing('a.test', 'b.test')],
    ['root www;', replacing('/www', '/../b.test')],
    ['root www;', replacing('/www', '')],
    ['alias www;', replacing('/www', '/$arg_a')],
    ['try_files /$arg_a =404;', withWords('/$arg_a', '=404')],
    ['index $arg_a;', withWords('$arg_a')],
    ['if (-f /home/b.test/a) { }', (each) => (each.block ? { ...each, args: ['(-f', '$jsite_tested)'] } : each)],
    ['auth_basic_user_file a;', withWords('/home/a.test/a')],
    ['expires 1h;', (each) => ({ ...directive('include', '/etc/a'), line: each.line })],
  ])
    assert.deepEqual(refusedAfter(`location /r {\n${rule}\n}`, slip), [2], rule);
});

test("an alias is refused whose guard was made for another location's path", () => {
  const longer = (each) => ({ ...each, path: '/rr' });
  assert.deepEqual(refusedAfter('\nlocation /r {\nalias www/; }', longer), [3]);
});

test('random rules pass as the compiler leaves them', () => {
  const random = seededRandom(1);
  for (let n = 0; n < 100; n++)
    assert.deepEqual(
      refusedAfter(randomRules(random).text.replaceAll('HOME', '/home/a.test'), (each) => each),
      [],
    );
});
