import assert from 'node:assert/strict';
import { test } from 'node:test';
import { defaultLimits } from '../../src/settings/limits.ts';
import { parseSiteSettings } from '../../src/settings/site-settings.ts';

const parse = (source) => parseSiteSettings(source, 'site.toml', defaultLimits, false);

test('a name with a dot is shown in the quotes that it needs', () => {
  assert.throws(() => parse('[wsx.chat.py]\nmode = "framed"'), /site\.toml:1: .*needs quotes: wsx\."chat\.py"/);
  assert.throws(() => parse('[wsx."chat.py"]\nmod = "framed"'), /site\.toml:2: .*Did you mean "mode"\?$/);
  assert.equal(parse('[wsx."chat.py"]\nmode = "framed"').wsx['chat.py'].mode, 'framed');
});

test('a wrong value is told what to be', () => {
  for (const [source, fix] of [
    ['[limits]\nbody = "1m"', /limits\.body: write a number, with no quotes and no unit/],
    ['[limits]\nbody = 1.5', /write a whole number/],
    ['[limits]\ncgi_timeout = 100000', /write at most 86400/],
    ['[limits]\nidle = 0', /write more than 0/],
    ['whom = "no"', /write true or false/],
    ['[wsx.chat]\nmode = "lines"', /write one of "line", "binary", "framed"/],
    ['whom =\u00a0false', /:1: .*no-break or invisible space/],
    ['\nlocale = “de”', /:2: .*straight quotes/],
    ['foo = 1', /no such key\. Choose from limits, env, /],
  ]) {
    assert.throws(() => parse(source), fix);
  }
});

test('a table that is given as a plain value is told its heading', () => {
  for (const [source, fix] of [
    ['php = true', /:1: php: write \[php\] on a line of its own/],
    ['php = false', /:1: php: remove this line\. Only the heading \[php\]/],
    ['limits = 5', /write \[limits\] /],
    ['env = ["A=1"]', /write \[env\] /],
    ['[php]\nini = "a=1"', /:2: php\.ini: write \[php\.ini\] /],
    ['service = "node app.js"', /write \[service\.NAME\] /],
    ['[service]\napp = "node app.js"', /write \[service\.app\] /],
    ['[service]\ncommand = ["node"]', /:2: .*write the heading \[service\.NAME\] above this line/],
    ['[wsx]\n"chat.py" = "framed"', /write \[wsx\."chat\.py"\] /],
  ]) {
    assert.throws(() => parse(source), fix);
  }
});
