// Each file in fixtures/ has a site's files and what the compiler makes of them, under headings such as "--- site.cfg".
// In the output, <name> stands for the lines under that heading in fixtures/common.txt.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { compiled } from './compiled.ts';

const folder = 'test/compiler/fixtures';

const sectionsOf = (text) =>
  Object.fromEntries(text.split(/^--- /m).flatMap((part) => (part ? [/^(.*?)\n(.*)/s.exec(part).slice(1)] : [])));

const common = Object.entries(sectionsOf(readFileSync(`${folder}/common.txt`, 'utf8'))).map(([name, lines]) => {
  const escaped = lines.trim().replace(/[^\w\s]/g, '\\$&');
  return { name, pattern: new RegExp(`(?<=^ *)${escaped.replace(/\n */g, '\n *')}$`, 'gm') };
});

function outputOf(files) {
  const { faults, warnings, text } = compiled(files);
  const short = common.reduce((rest, { name, pattern }) => rest.replace(pattern, `<${name}>`), text);
  const said = [...faults.map((each) => `fault: ${each}\n`), ...warnings.map((each) => `warning: ${each}\n`)];
  // A file with a fault is never served.
  return said.join('') + (faults.length > 0 ? '' : short.replaceAll('\0', '%'));
}

for (const name of readdirSync(folder, { recursive: true }).filter((each) => /\/.*\.txt$/.test(each))) {
  test(name, () => {
    const text = readFileSync(`${folder}/${name}`, 'utf8');
    const { output: expected, ...files } = sectionsOf(text);
    const output = outputOf(files);
    if (!process.env.JSITE_UPDATE_GOLDEN) return assert.equal(output, expected);
    writeFileSync(`${folder}/${name}`, `${text.split(/^--- output\n/m)[0]}--- output\n${output}`);
  });
}
