import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Dechunker } from '../../../src/worker/cgi/dechunker.ts';

function decode(printed, step) {
  const dechunker = new Dechunker();
  let body = '';
  for (let at = 0; at < printed.length; at += step) body += dechunker.push(Buffer.from(printed.slice(at, at + step)));
  if (dechunker.hasEnded) return body;
  const rest = dechunker.finish();
  return rest && body + rest;
}

test('the body is the same wherever the output is split', () => {
  for (const [printed, body] of [
    ['2\r\nhi\r\nA;x=y\r\n0\r\n\r\n56789\r\n0\r\nTrailer: t\r\n\r\n', 'hi0\r\n\r\n56789'],
    ['2\nhi\n0\n', 'hi'],
    ['<p>plain\n2\r\nhi\r\n', '<p>plain\n2\r\nhi\r\n'],
    ['face value', 'face value'],
    ['42', '42'],
    ['', ''],
    ['2\r\nhi\r\n', undefined],
    ['2\r\nhigh\r\n0\r\n\r\n', undefined],
    ['2\r\nhi\r\nzz\r\n0\r\n\r\n', undefined],
  ]) {
    for (const step of [1, 2, 3, 7, 100]) assert.equal(decode(printed, step), body, `${printed} by ${step}`);
  }
});
