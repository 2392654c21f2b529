import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text as readAll } from 'node:stream/consumers';
import { after, test } from 'node:test';
import { execa } from 'execa';
import { _, etc, getText, gulp } from 'jsite/text';
import { installedFile } from '../../src/installation/installed-file.ts';
import { until } from '../support/until.ts';
import { startTextServer, textTools } from './text-tools.ts';

const { stateDir, socketPath, manage } = textTools();
const texts = {
  '.hi.app.org': { default: 'Stored', de: 'Hallo', pt: 'Olá', pt_BR: 'Oi' },
  '.hi.other.org': { de: 'Servus' },
  '.größe.app.org': { de: 'Größe' },
};
await manage(
  ['import', '-'],
  JSON.stringify({ texts, etc: { greeting: '.hi.app.org Hi', up: '../hi', here: './hi' } }),
);
const subprocess = await startTextServer({ stateDir, socketPath });
after(() => subprocess.kill());
process.env.JSITE_TEXT_SOCKET = socketPath;

let scripts = 0;
function run(source, options = {}) {
  const script = join(stateDir, `script-${scripts++}`);
  writeFileSync(script, `#!/usr/bin/env jsite-run\n${source}`);
  return execa(process.execPath, [installedFile('jsite-run.cjs'), script, 'word'], {
    stripFinalNewline: false,
    ...options,
  });
}

test('a domain is set and returned, and a full code overrides it', () => {
  assert.equal(_('.hi Inline', 'de'), 'Inline');
  assert.equal(_('.app.org'), '.app.org');
  assert.deepEqual(
    [_('.hi Inline', 'de'), _('.hi.other.org Inline', 'de'), getText('.größe', 'de')],
    ['Hallo', 'Servus', 'Größe'],
  );
});

test('a look-up falls back to the language, the stored default, and then the inline text', () => {
  const locales = ['pt_BR.UTF-8', 'pt-br', 'pt_PT', 'fr:de', 'fr'];
  assert.deepEqual(
    locales.map((locale) => _('.hi.app.org Inline', locale)),
    ['Oi', 'Oi', 'Olá', 'Hallo', 'Stored'],
  );
  assert.equal(_('.none.app.org  Two\nlines', 'de'), ' Two\nlines');
  assert.equal(_('.hi.other.org Inline', 'fr'), 'Inline');
});

test('an invalid code comes back unchanged, and a bare unknown one with a note', () => {
  for (const text of ['', 'Hi', '. Hi', '.1st Hi', '.a-b Hi', '.hi\tHi', '.a.b Hi', '.a.b.c.d Hi', './hi'])
    assert.equal(_(text, 'de'), text);
  assert.match(_('.none.app.org'), /^\.none\.app\.org \(no text/);
});

test('etc and gulp translate settings that start with a code', () => {
  assert.deepEqual(
    ['greeting', 'up', 'here', 'none'].map((path) => etc(path, 'de')),
    ['Hallo', '../hi', './hi', null],
  );
  const file = join(stateDir, 'page');
  for (const [mark, encoding] of [
    ['', 'utf8'],
    ['\ufeff', 'utf8'],
    ['\ufeff', 'utf16le'],
    ['', 'latin1'],
  ]) {
    writeFileSync(file, `${mark}ä \${greeting} \${none}`, encoding);
    assert.equal(gulp(file, 'de'), 'ä Hallo ${none}');
  }
});

test('say, cry and ask are globals under jsite-run, and translate by the environment', async () => {
  const source = `cry('.hi.app.org'); say(JSON.stringify([ask('.hi.app.org'), ask(), ask(), ask(), process.argv[2]]));`;
  const { stdout, stderr } = await run(source, {
    input: 'one\r\n\nlast',
    env: { LANGUAGE: '', LC_ALL: 'de_AT.UTF-8', LANG: 'pt' },
  });
  assert.deepEqual([stdout, stderr], ['Hallo["one","","last",null,"word"]', 'Hallo']);
});

test('with no server, the inline text comes back', async () => {
  const { stdout } = await run(`say('.hi.app.org Inline', 'de'); say(etc('up'))`, {
    env: { JSITE_TEXT_SOCKET: '/no/socket' },
  });
  assert.equal(stdout, 'Inlinenull');
});

test('a frozen server costs a program its translations and no more', async (t) => {
  subprocess.kill('SIGSTOP');
  t.after(() => subprocess.kill('SIGCONT'));
  assert.equal((await run(`say('.hi.app.org Inline', 'de')`)).stdout, 'Inline');
});

test('a program that never yields sees a change', async () => {
  const program = run(`say('.new.app.org old'); while (_('.new.app.org old') === 'old'); say('.new.app.org old');`, {
    timeout: 60_000,
  });
  await once(program.stdout, 'data');
  await manage(['set', '.new.app.org', 'default', 'new']);
  assert.equal((await program).stdout, 'oldnew');
});

test('the socket answers each line, takes no writes, and ends an overlong line', async () => {
  const lines = [
    '{"set":".hi.app.org","text":"x"}',
    'junk',
    'null',
    '{"get":".x.y.z"}',
    '{"get":".hi.app.org","locale":"de"}',
  ];
  const answers = (await readAll(connect(socketPath).end(lines.join('\n'))))
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  assert.deepEqual(
    answers.map(({ error, text }) => (error ? 'error' : text)),
    ['error', 'error', 'error', null, 'Hallo'],
  );
  assert.match(await readAll(connect(socketPath).end('x'.repeat(9000))), /8192 characters/);
});

test('idle connections lock nobody out', async () => {
  const idle = [];
  while (idle.length < 1030) await once(idle[idle.push(connect(socketPath).resume()) - 1], 'connect');
  await until(() => idle[0].destroyed);
  assert.equal((await run(`say('.hi.app.org Inline', 'de')`)).stdout, 'Hallo');
  for (const socket of idle) socket.destroy();
});
