import assert from 'node:assert/strict';
import { test } from 'node:test';
import { canBePublic, defaultDirectory } from '../../src/certificates/can-be-public.ts';

test('no authority is asked for a name that cannot be public, and the default one not for a reserved name', () => {
  const names = ['example.com', 'a.test', 'intranet', 'lcl.example.com', 'a.localhost', '192.0.2.1', 'a_b.example.com'];
  const askedOf = (directory) => names.filter((name) => canBePublic(name, directory));
  assert.deepEqual(askedOf('https://localhost/dir'), ['example.com', 'a.test']);
  assert.deepEqual(askedOf(defaultDirectory), ['example.com']);
});
