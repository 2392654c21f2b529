import assert from 'node:assert/strict';
import { jsite, jsiteOk } from '../support/jsite.ts';

export const start = (options) => jsiteOk(['127.0.0.1', '--tmpfs', options]);

export async function assertRefused(options, exitCode, message) {
  const result = await jsite(['127.0.0.1', '--tmpfs', options]);
  assert.equal(result.exitCode, exitCode, `${options}: ${result.stderr}`);
  assert.match(result.stderr, message);
}
