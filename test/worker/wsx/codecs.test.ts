import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { codecs, OutputFault } from '../../../src/worker/wsx/codecs.ts';
import { seeded, splitBytes } from '../../support/chunks.ts';

function decode(mode, chunks) {
  const results = [];
  const codec = codecs[mode]((message) => results.push(message), 12);
  try {
    for (const chunk of chunks) codec.decode(chunk);
    codec.finish();
  } catch (error) {
    assert.ok(error instanceof OutputFault);
    results.push(error.message);
  }
  return results;
}

for (const [mode, pieces] of Object.entries({
  line: ['abc', 'é', '\n', '\r\n', '\r', 'twelve bytes'],
  framed: ['0:,', '3:a\nb,', '12:twelve bytes,', '4:1:x,,', '\n', '1'],
})) {
  test(`in ${mode} mode any split of the same bytes gives the same messages or the same fault`, () => {
    const same = ({ whole, chunks }) => assert.deepEqual(decode(mode, chunks), decode(mode, [whole]));
    fc.assert(fc.property(splitBytes(pieces), same), seeded);
  });
}

test('netstrings give back the messages that they were made of', () => {
  const { encode } = codecs.framed(() => {}, 12);
  const messages = fc.array(fc.uint8Array({ maxLength: 12 }).map((bytes) => Buffer.from(bytes)));
  const same = (sent) => assert.deepEqual(decode('framed', sent.flatMap(encode)), sent);
  fc.assert(fc.property(messages, same), seeded);
});
