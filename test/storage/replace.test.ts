import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { replace, replaceFile, replaceLink } from '../../src/storage/replace.ts';

function scratch(t, name = 'entry') {
  const folder = fs.mkdtempSync(join(tmpdir(), 'replace-'));
  t.after(() => fs.rmSync(folder, { recursive: true }));
  return { folder, path: join(folder, name) };
}

test('a reader of the old file keeps it whole, and the mode holds under any umask', (t) => {
  const { folder, path } = scratch(t);
  const umask = process.umask(0o077);
  t.after(() => process.umask(umask));
  replaceFile(path, 'old');
  assert.equal(fs.statSync(path).mode & 0o777, 0o600);
  const reader = fs.openSync(path, 'r');
  replaceFile(path, 'new', { mode: 0o644, flush: true });
  assert.deepEqual([fs.readFileSync(reader, 'utf8'), fs.readFileSync(path, 'utf8')], ['old', 'new']);
  fs.closeSync(reader);
  assert.equal(fs.statSync(path).mode & 0o777, 0o644);
  assert.deepEqual(fs.readdirSync(folder), ['entry']);
});

test('a link is replaced and not followed, whether it leads to a folder or nowhere', (t) => {
  const { folder, path } = scratch(t);
  for (const target of [folder, 'nowhere', 'elsewhere']) {
    replaceLink(path, target);
    assert.equal(fs.readlinkSync(path), target);
    assert.deepEqual(fs.readdirSync(folder), ['entry']);
  }
});

test('a failure leaves the old entry and nothing else', (t) => {
  const { folder, path } = scratch(t);
  replaceFile(path, 'first', { publish: fs.linkSync });
  assert.throws(() => replaceFile(path, 'second', { publish: fs.linkSync }), { code: 'EEXIST' });
  assert.throws(() => replace(path, (temporary) => fs.mkdirSync(join(temporary, 'a'), { recursive: true })));
  assert.equal(fs.readFileSync(path, 'utf8'), 'first');
  assert.deepEqual(fs.readdirSync(folder), ['entry']);
});

test('the longest name leaves room for the temporary one', (t) => {
  const { path } = scratch(t, 'a'.repeat(255));
  replaceFile(path, 'text');
  assert.equal(fs.readFileSync(path, 'utf8'), 'text');
});
