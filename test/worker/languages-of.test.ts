import assert from 'node:assert/strict';
import { test } from 'node:test';
import { languagesOf } from '../../src/worker/languages-of.ts';

test('languages are ordered by quality, and whatever is no language is left out', () => {
  assert.equal(languagesOf('en;q=0.2, zh-Hant-TW , DE-at ; q=0.9,de-AT'), 'zh_TW:de_AT:en');
  assert.equal(languagesOf('*, fr;q=0, ../../etc, a:b, it;q=x'), '');
});

test('a script becomes a modifier', () => {
  assert.equal(languagesOf('sr-Latn-RS, ca-valencia;q=0.5'), 'sr_RS@latin:ca@valencia');
});
