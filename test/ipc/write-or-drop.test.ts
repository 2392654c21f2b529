import assert from 'node:assert/strict';
import { Writable } from 'node:stream';
import { test } from 'node:test';
import { writeOrDrop } from '../../src/ipc/write-or-drop.ts';

test('a reader that takes nothing is cut off, and one that keeps up is not', () => {
  const readers = [new Writable({ write() {} }), new Writable({ write: (_chunk, _encoding, done) => done() })];
  for (let round = 0; round < 20; round++) for (const reader of readers) writeOrDrop(reader, 'x'.repeat(2 ** 20));
  assert.deepEqual(
    readers.map(({ destroyed }) => destroyed),
    [true, false],
  );
});
