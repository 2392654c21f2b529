import assert from 'node:assert/strict';
import { test } from 'node:test';
import { checkPasswords } from '../../src/passwords/check-passwords.ts';

const isKept = (hash) => checkPasswords(`ann:${hash}\n`, 'file').kept !== '';

test('what the usual tools write is kept', () => {
  const usual = '$apr1$s$h $1$s$h {SHA}h {SSHA}h {PLAIN}h abcdefghijk./ $2y$05$h $2b$10$h $5$s$h $6$rounds=50000$s$h';
  for (const hash of [...usual.split(' '), '$y$j9T$s$h']) assert.ok(isKept(hash), hash);
});

test('a hash whose cost is high or unknown is not', () => {
  const costly = '$2y$11$h $2y$5$h $6$rounds=50001$s$h $5$rounds=+999999$s$h $y$jFT$s$h $y$j9T/0$s$h $7$CU..../....s$h';
  for (const hash of [...costly.split(' '), '_zzzzsalthash', '$sha1$999999$s$h', '$md5,rounds=999999$s$h', ''])
    assert.ok(!isKept(hash), hash);
});

test("a refused line does not bring a user's older password back, and is not quoted", () => {
  const { kept, warning } = checkPasswords(
    '# staff\n\nann:$2y$20$secret\nann:{PLAIN}old\nbob:{PLAIN}pw:note\r\nsecret',
    'f',
  );
  assert.equal(kept, 'bob:{PLAIN}pw\n');
  assert.match(warning, /^f:3: .* 1 more\./);
  assert.doesNotMatch(warning, /secret/);
});

test('a byte order mark, other line ends and blanks after a hash lock nobody out', () => {
  const { kept, warning } = checkPasswords('\xef\xbb\xbfann:{SHA}a= \r\nbob:{PLAIN}b \rcat:{SHA}c=', 'file');
  assert.deepEqual([kept, warning], ['ann:{SHA}a=\nbob:{PLAIN}b \ncat:{SHA}c=\n', undefined]);
});

test('UTF-16 becomes the UTF-8 that browsers send, and other bytes stay as they are', () => {
  const lines = 'zoë:{PLAIN}pä€\r\nbob:{SHA}b=\r\n';
  const kept = Buffer.from('zoë:{PLAIN}pä€\nbob:{SHA}b=\n').toString('latin1');
  for (const text of [lines, `\ufeff${lines}`]) {
    for (const bytes of [Buffer.from(text, 'utf16le'), Buffer.from(text, 'utf16le').swap16(), Buffer.from(text)])
      assert.deepEqual(checkPasswords(bytes.toString('latin1'), 'file'), { kept, warning: undefined });
  }
  assert.equal(checkPasswords('zo\xeb:{SHA}z=', 'file').kept, 'zo\xeb:{SHA}z=\n');
});
