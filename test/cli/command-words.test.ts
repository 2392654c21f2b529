import assert from 'node:assert/strict';
import { test } from 'node:test';
import { withHint } from '../../src/cli/command-words.ts';
import { Failure } from '../../src/errors/failure.ts';

test('a word after --site is taken for a command only where there is no such site', () => {
  const [unknown, other] = [new Failure('You have no site "test" here.'), new Failure('test: the new app failed.')];
  assert.match(withHint(unknown, 'test').message, /Did you mean "jsite --site --test"/);
  assert.equal(withHint(unknown, 'a.test'), unknown);
  assert.equal(withHint(other, 'test'), other);
});
