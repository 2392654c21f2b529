import './isolated.ts';
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, before } from 'node:test';
import { readProcess } from '../../src/os/processes.ts';
import { jsiteOk, status } from './jsite.ts';
import { until } from './until.ts';

export const sh = (script) => `#!/bin/sh\n${script}\n`;
export const plainText = `printf 'Content-Type: text/plain\\n\\n'`;

/** Puts each entry into `site.bin`. */
export const programs = (files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`site.bin/${name}`, content]));

/** Runs jsite for the tests of one file. */
export function serveWith(spawner) {
  before(async () => {
    await jsiteOk(['127.0.0.1'], { env: { JSITE_NATIVE: spawner === 'execa' ? '0' : '1', ROOT_SECRET: 'secret' } });
    assert.equal((await status()).spawner, spawner);
  });
  after(() => jsiteOk(['-q']));
}

export function logged(site, pattern) {
  return until(
    () => pattern.test(readFileSync(`/home/${site}/site.error.log`, 'utf8')),
    `${pattern} in the log`,
    20_000,
  );
}

/** A zombie does not count as gone. */
export function gone(pid) {
  assert.ok(Number(pid) > 1, `${pid} is a pid`);
  return until(() => !readProcess(Number(pid)), `the end of process ${pid}`, 20_000);
}

export const variablesIn = (lines) => Object.fromEntries(lines.map((line) => line.split(/=(.*)/s, 2)));
