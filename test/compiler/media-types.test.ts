import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { commonTypes, compressedTypes, stockTypes } from '../../src/compiler/host/type-table.ts';
import { markSvgz } from '../../src/compiler/passes/svgz.ts';
import { parse } from '../../src/compiler/syntax/parse.ts';
import { serialise } from '../../src/compiler/syntax/serialise.ts';
import { compiled } from './compiled.ts';

const byEnding = (rows) => new Map(rows.flatMap(([type, ...endings]) => endings.map((ending) => [ending, type])));
const types = byEnding(stockTypes);

test('a new mime-db changes the type of no common ending', () => {
  const recorded = readFileSync('test/fixtures/common-types.txt', 'utf8').trim().split('\n');
  for (const table of [types, byEnding(commonTypes)]) {
    for (const [ending, type] of byEnding(recorded.map((row) => row.split(' '))))
      assert.equal(table.get(ending), type, ending);
  }
});

test('PHP has no type, and binary files are left to default_type', () => {
  for (const ending of ['php', 'php3', 'php4', 'php5', 'php7', 'php8', 'phtml', 'bin', 'exe', 'iso'])
    assert.equal(types.get(ending), undefined, ending);
});

test('text and raw fonts are compressed, but no stream, archive or packed format', () => {
  for (const ending of ['js', 'cjs', 'geojson', 'svg', 'ttf', 'otf', 'eot', 'ico', 'wasm', 'ics', 'yaml'])
    assert.ok(compressedTypes.includes(types.get(ending)), ending);
  const packed = ['svgz', 'woff', 'woff2', 'png', 'zip', 'tar', 'mp4'].map((ending) => types.get(ending));
  for (const type of [...packed, 'text/event-stream', 'application/octet-stream'])
    assert.ok(!compressedTypes.includes(type), type);
});

test('a file with many copies of the stock types gets the short table', () => {
  const written = (count) => {
    const text = 'location /a { types { text/plain x; } include mime.types; }'.repeat(count);
    return compiled({ 'site.cfg': text }).text;
  };
  assert.match(written(8), /image\/jxl/);
  assert.doesNotMatch(written(9), /image\/jxl/);
  assert.ok(written(250).length < 1.25 * 2 ** 20);
});

test('each block gets the header for .svgz once, by itself or from around it', () => {
  const ours = 'add_header Content-Encoding $jsite_encoding;';
  for (const marked of [
    'expires 1h; location / { }',
    'add_header A b; location / { } location /a { add_header A c; if ($args) { add_header A d; @ } @ } @',
    'location ~ svgz$ { add_header content-encoding gzip; }',
    'add_header_inherit merge; location / { add_header A b; }',
    'add_header_inherit off; if ($args) { return 404; } location / { @ } @',
  ]) {
    const changed = markSvgz(parse(`server { ${marked.replaceAll('@', '')} }`, ''))[0].block;
    assert.equal(serialise(changed).text, serialise(parse(marked.replaceAll('@', ours), '')).text);
  }
});
