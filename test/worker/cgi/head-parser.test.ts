import assert from 'node:assert/strict';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { test } from 'node:test';
import fc from 'fast-check';
import { HeadParser, maxHeadBytes } from '../../../src/worker/cgi/head-parser.ts';
import { seeded, splitBytes } from '../../support/chunks.ts';

function parse(chunks) {
  const parser = new HeadParser();
  try {
    for (const [index, chunk] of chunks.entries()) {
      const parsed = parser.push(chunk);
      if (parsed) return { head: parsed.head, body: Buffer.concat([parsed.body, ...chunks.slice(index + 1)]) };
    }
    return { fault: parser.shortfall };
  } catch (error) {
    return { fault: error.message };
  }
}

test('any split of the same bytes gives the same header, which HTTP can carry, or the same fault', () => {
  const outputs = splitBytes(['A: b\n', 'Status: 404 No\r\n', 'X-É: x\n', 'B:à \r\n', 'HTTP/1.0 200\n', '\n', '\r\n']);
  const property = fc.property(outputs, ({ whole, chunks }) => {
    const result = parse([whole]);
    assert.deepEqual(parse(chunks), result);
    if (result.fault) assert.match(result.fault, /^printed /);
    for (const [name, value] of result.head?.fields ?? []) {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    }
  });
  fc.assert(property, seeded);
});

test('a header may fill 64 KiB and no more', () => {
  const headerOf = (size) => [Buffer.from(`A: ${'x'.repeat(size - 5)}\n\n`)];
  assert.ok(parse(headerOf(maxHeadBytes)).head);
  assert.match(parse(headerOf(maxHeadBytes + 1)).fault, /more than 64 KiB/);
});
