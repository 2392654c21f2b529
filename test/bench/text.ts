import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { execa } from 'execa';
import { getText } from 'jsite/text';
import { installedFile } from '../../src/installation/installed-file.ts';
import { codePattern } from '../../src/text/code.ts';
import { startTextServer, textTools } from '../text/text-tools.ts';
import { interleave, judge, show, showAll, timed } from './figures.ts';

export async function text() {
  console.log('Translated text, 100,000 entries');
  const { stateDir, socketPath, manage } = textTools();
  const map = new Map(Array.from({ length: 100_000 }, (_, n) => [`.t${n}.app.org`, `Text ${n}`]));
  await manage(
    ['import', '-'],
    JSON.stringify({ texts: Object.fromEntries([...map].map(([code, de]) => [code, { de }])) }),
  );
  const subprocess = await startTextServer({ stateDir, socketPath });
  Object.assign(process.env, { JSITE_TEXT_SOCKET: socketPath, LANGUAGE: 'de' });

  const calls = [...map].map(([code, text]) => [`${code} Default`, text]);
  const lookUpAll = (lookUp) => () => {
    const start = performance.now();
    for (const [call, text] of calls) if (lookUp(call) !== text) assert.fail(call);
    return { microseconds: ((performance.now() - start) * 1000) / calls.length };
  };
  const parseAndGet = (call) => {
    const [, id, minor, major] = codePattern.exec(call);
    return map.get(id + minor + major);
  };
  show('a first look-up', [lookUpAll(getText)().microseconds], 'µs');
  const lookUps = await interleave(
    { 'a repeated one': lookUpAll(getText), 'parsing and a Map': lookUpAll(parseAndGet) },
    9,
  );
  const [ours, floor] = showAll(lookUps, 'microseconds', 'µs');
  judge('to parsing and a Map', ours / floor, { atMost: 5 });

  writeFileSync(`${stateDir}/script`, '_(".t1.app.org")');
  const node = (words) => () => timed(() => execa(process.execPath, words));
  const starts = await interleave(
    {
      'jsite-run with one look-up': node([installedFile('jsite-run.cjs'), `${stateDir}/script`]),
      'node -e 0': node(['-e', '0']),
    },
    15,
  );
  const [runner, bare] = showAll(starts, 'ms', 'ms');
  judge('to node -e 0', runner / bare, { atMost: 1.3 });
  subprocess.kill();
}
