import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { rulesReference } from '../../../src/build/manual/rules-reference.ts';
import { namesOf } from '../../../src/compiler/passes/shared-nginx/rules/rule.ts';
import { ruleFor, rules } from '../../../src/compiler/passes/shared-nginx/rules/table.ts';
import { directivesOf } from './nginx-directives.ts';

test("every directive of Debian's nginx has a rule, and none has two", () => {
  const directives = directivesOf('/usr/sbin/nginx');
  assert.ok(directives.length > 400 && directives.includes('uwsgi_pass'));
  assert.deepEqual(
    directives.filter((name) => !ruleFor(name)),
    [],
  );
  const names = rules.flatMap(namesOf);
  assert.deepEqual(
    names.filter((name, at) => names.indexOf(name) !== at),
    [],
  );
});

test('docs/site-cfg.md ends with the table (JSITE_UPDATE_GOLDEN=1 rewrites it)', () => {
  const page = readFileSync('docs/site-cfg.md', 'utf8');
  const expected = page.split(/^(?=## Limits)/m)[0] + rulesReference();
  if (process.env.JSITE_UPDATE_GOLDEN) writeFileSync('docs/site-cfg.md', expected);
  else assert.equal(page, expected);
});
