import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decodeSettings } from '../../src/settings/decode-text.ts';

const latin1 = (text) => Buffer.from(text, 'latin1');
const decode = (...pieces) => decodeSettings(Buffer.concat(pieces.map((piece) => Buffer.from(piece))), 'f');

test('UTF-8 and marked UTF-16 need no guess', () => {
  const marked = Buffer.from('\ufeffgrüß\r\n', 'utf16le');
  for (const bytes of ['grüß\r', '\ufeffgrüß\n', marked, Buffer.from(marked).swap16()])
    assert.deepEqual(decode(bytes), { text: 'grüß\n', warnings: [] });
});

test('stray bytes leave the UTF-8 around them as it is, and any guess names its line', () => {
  for (const [pieces, text, warning] of [
    [['\ufeffa\n', latin1('# café')], 'a\n# café', /^f:2: .*stray bytes/],
    [['é\n', latin1('# ä ö ü')], 'é\n# ä ö ü', /^f:2: .*stray bytes/],
    [['"日本" ', latin1('# é')], '"日本" # é', /^f:1: .*stray bytes/],
    [[latin1('\r\n\r\n»Gruß« für 5 \x80')], '\n\n»Gruß« für 5 €', /^f:3: .*the file was read as Windows-1252/],
    [[Buffer.from('d6d0cec4', 'hex')], 'ÖÐÎÄ', /^f:1: .*Save the file as UTF-8/],
    [[Buffer.from('a = "é"', 'utf16le')], 'a = "é"', /^f:1: .*UTF-16/],
  ]) {
    const decoded = decode(...pieces);
    assert.equal(decoded.text, text);
    assert.match(decoded.warnings.join(), warning);
  }
});
