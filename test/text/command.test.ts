import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { open } from 'lmdb';
import { decodeFile } from '../../src/text/command/decode-file.ts';
import { parseJson } from '../../src/text/command/json-format.ts';
import { parsePo } from '../../src/text/command/po-format.ts';
import { textTools } from './text-tools.ts';

const poFile = (charset, body) =>
  `msgid ""\nmsgstr ""\n"Language: de\\n"\n"Content-Type: text/plain; charset=${charset}\\n"\n\n${body}`;

test('set, get, list, etc and delete manage the database', async () => {
  const { manage } = textTools();
  await manage(['set', '.a.app.org', 'pt-br', 'Oi\n']);
  await manage(['etc', 'shop/name', 'Acme']);
  assert.equal((await manage(['get', '.a.app.org', 'pt_BR.UTF-8'])).stdout, 'Oi\n');
  assert.equal((await manage(['list'])).stdout, '.a.app.org\tpt_BR\tOi\\x0a');
  assert.equal((await manage(['etc', 'shop/name'])).stdout, 'Acme');
  const exitCodes = [];
  for (const words of [['delete', '.a.app.org'], ['get', '.a.app.org', 'pt_BR'], ['set', '.a', 'de', 'x'], ['set']])
    exitCodes.push((await manage(words)).exitCode);
  assert.deepEqual(exitCodes, [0, 1, 1, 2]);
});

test('JSON and .po exports round-trip', async () => {
  const texts = { '.a.app.org': { de: ' "Grüße"\\\n\tzwei ', default: 'Hi' }, '.größe.app.org': { de: '😀' } };
  const [first, second] = [textTools(), textTools()];
  await first.manage(['import', '-'], JSON.stringify({ texts, etc: { k: 'v' } }));
  assert.deepEqual(JSON.parse((await first.manage(['export'])).stdout), { version: 1, texts, etc: { k: 'v' } });
  for (const locale of ['de', 'default'])
    await second.manage(['import', '-'], (await first.manage(['export', locale])).stdout);
  assert.deepEqual(JSON.parse((await second.manage(['export'])).stdout).texts, texts);
});

test('a .po file reads the same in any declared charset, and fuzzy entries are skipped', () => {
  const body = 'msgid ".a.app.org Size"\nmsgstr "Größe"\n\n#, fuzzy\nmsgid ".b.app.org"\nmsgstr "nein"';
  for (const bytes of [
    Buffer.from(poFile('ISO-8859-1', body), 'latin1'),
    Buffer.from(`\ufeff${poFile('UTF-8', body).replaceAll('\n', '\r\n')}`),
    Buffer.from(`\ufeff${poFile('UTF-8', body)}`, 'utf16le'),
  ]) {
    assert.deepEqual(parsePo(decodeFile(bytes), undefined), [{ code: '.a.app.org', locale: 'de', text: 'Größe' }]);
  }
  assert.throws(() => decodeFile(Buffer.from(poFile('UTF-8', body), 'latin1')), /line 7: these bytes are not UTF-8/);
});

test('a locale with a modifier is one of its own, and falls back as in gettext', async () => {
  const { manage } = textTools();
  const texts = { '.a.app.org': { sr: 'Здраво', sr_RS: 'Ћао' }, '.b.app.org': { sr: 'Да', 'de_DE@euro': 'Ja' } };
  await manage(['import', '-'], JSON.stringify({ texts }));
  await manage(['import', '-'], poFile('UTF-8', 'msgid ".a.app.org"\nmsgstr "Zdravo"').replace(': de', ': sr@latin'));
  const asked = [
    ['a', 'sr'],
    ['a', 'sr_RS.UTF-8@latin'],
    ['b', 'sr@latin'],
    ['b', 'de_DE'],
  ];
  const answers = await Promise.all(asked.map(([id, locale]) => manage(['get', `.${id}.app.org`, locale])));
  assert.deepEqual(
    answers.map(({ stdout }) => stdout),
    ['Здраво', 'Zdravo', 'Да', 'Ja'],
  );
});

test('an error names its line, and nothing is imported', async () => {
  const { manage } = textTools();
  const good = 'msgid ".a.app.org"\nmsgstr "gut"\n\n';
  const { exitCode, stderr } = await manage(['import', '-'], poFile('UTF-8', `${good}msgid ".bad"\nmsgstr "x"`));
  assert.deepEqual([exitCode, (await manage(['list'])).stdout], [1, '']);
  assert.match(stderr, /line 9: "\.bad" is not a full text code/);
  assert.throws(() => parsePo(poFile('UTF-8', `${good}msgid ".b.app.org"\nmsgstr "x`), undefined), /line 10/);
  assert.throws(() => parsePo(poFile('UTF-8', `${good}msgid ".b.app.org"`), undefined), /line 9/);
  assert.throws(() => parseJson('{\n"texts": {\n".a.b.c": oops\n}\n}'), /line 3/);
  assert.throws(() => parseJson('{\n"texts": {\n".a.b.c": { "de": 1 }\n}\n}'), /line 3/);
});

test('a .json file that begins with something else is still judged as JSON', async () => {
  const { stateDir, manage } = textTools();
  writeFileSync(`${stateDir}/texts.json`, '// texts\n{}');
  assert.match((await manage(['import', `${stateDir}/texts.json`])).stderr, /line 1: this is not valid JSON/);
});

test('a database of a later format is refused', async () => {
  const { stateDir, manage } = textTools();
  const store = open({ path: `${stateDir}/text`, encoding: 'string' });
  store.putSync('format', '2');
  await store.close();
  assert.match((await manage(['list'])).stderr, /has format 2/);
});
