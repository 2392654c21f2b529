import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { parse } from '../../src/compiler/syntax/parse.ts';
import { serialise } from '../../src/compiler/syntax/serialise.ts';
import { FileProblem } from '../../src/errors/file-problem.ts';

const tricky = fc.string({ unit: fc.constantFrom(...'ab $"\'\\;{}#()\n\t\rnté') });
const withoutLines = (tree) => JSON.parse(JSON.stringify(tree, (key, value) => (key === 'line' ? undefined : value)));

test('quotes, escapes, comments, braces and ${var} read as in nginx', () => {
  const [{ args }] = parse(String.raw`a b#c d} ${'${x}y'} "p;\"q\n" 'r\'s' t\;u \.php # gone ;${'\n'};`, 'f');
  assert.deepEqual(args, ['b#c', 'd}', '${x}y', 'p;"q\n', "r's", 't\\;u', '\\.php']);
  assert.deepEqual(parse('if ($a = "b"){}', 'f')[0].args, ['($a', '=', 'b', ')']);
  assert.throws(() => parse('a {'.repeat(33), 'f'), /32 deep/);
});

test('writing a tree and reading it gives the same tree', () => {
  const { node } = fc.letrec((tie) => ({
    node: fc.record(
      { name: tricky, args: fc.array(tricky), block: fc.array(tie('node'), { maxLength: 1 }) },
      { requiredKeys: ['name', 'args'] },
    ),
  }));
  fc.assert(
    fc.property(fc.array(node), (tree) =>
      assert.deepEqual(withoutLines(parse(serialise(tree).text, 'f')), withoutLines(tree)),
    ),
    { seed: 1, numRuns: 300 },
  );
});

test('any text gives a tree that survives writing, or a problem with a line', () => {
  const check = (text) => {
    let tree;
    try {
      tree = parse(text, 'f');
    } catch (error) {
      return error instanceof FileProblem && /^f:\d+: /.test(error.message);
    }
    assert.deepEqual(withoutLines(parse(serialise(tree).text, 'f')), withoutLines(tree));
    return true;
  };
  fc.assert(
    fc.property(tricky, (text) => check(text) && check(`${text};`)),
    { seed: 2, numRuns: 3000 },
  );
  for (const unit of ['a', '"', '$' + '{', '\\', '"a'])
    assert.ok(check(`"${unit.repeat(2 ** 19)}`) && check(`${unit.repeat(2 ** 19)};`));
});
