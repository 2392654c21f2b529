// node --import tsx test/bench/text.ts
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { getText } from 'jsite/text';
import { installedFile } from '../../src/os/installed-file.ts';
import { codePattern } from '../../src/text/code.ts';
import { startTextServer } from '../../src/text/start-text-server.ts';
import { textTools } from '../text/text-tools.ts';

const { stateDir, socketPath, manage } = textTools();
const map = new Map(Array.from({ length: 100_000 }, (_, n) => [`.t${n}.app.org`, `Text ${n}`]));
await manage(
  ['import', '-'],
  JSON.stringify({ texts: Object.fromEntries([...map].map(([code, de]) => [code, { de }])) }),
);
const { subprocess, ready } = startTextServer({ stateDir, socketPath });
await ready;
Object.assign(process.env, { JSITE_TEXT_SOCKET: socketPath, LANGUAGE: 'de' });

const calls = [...map].map(([code, text]) => [`${code} Default`, text]);
function microsecondsEach(lookUp) {
  const start = performance.now();
  for (const [call, text] of calls) if (lookUp(call) !== text) assert.fail(call);
  return ((performance.now() - start) * 1000) / calls.length;
}
function millisecondsOf(words) {
  const start = performance.now();
  assert.equal(spawnSync(process.execPath, words).status, 0);
  return performance.now() - start;
}
function compare(what, rounds, ours, floor) {
  const pairs = Array.from({ length: rounds }, () => [ours(), floor()]);
  const [a, b] = [0, 1].map((side) => pairs.map((pair) => pair[side]).sort((x, y) => x - y)[rounds >> 1]);
  console.log(`${what}: ${a.toFixed(2)} against ${b.toFixed(2)}, ${(a / b).toFixed(2)}x`);
}
function parseAndGet(call) {
  const [, id, minor, major] = codePattern.exec(call);
  return map.get(id + minor + major);
}

console.log(`first look-up, µs: ${microsecondsEach(getText).toFixed(0)}`);
compare(
  'repeated look-up against parsing and a Map, µs',
  9,
  () => microsecondsEach(getText),
  () => microsecondsEach(parseAndGet),
);
for (const [what, source] of [
  ['an empty script', ''],
  ['a script with one look-up', '_(".t1.app.org")'],
]) {
  writeFileSync(`${stateDir}/script`, source);
  compare(
    `jsite-run on ${what} against node -e 0, ms`,
    15,
    () => millisecondsOf([installedFile('jsite-run.cjs'), `${stateDir}/script`]),
    () => millisecondsOf(['-e', '0']),
  );
}
subprocess.kill();
