import assert from 'node:assert/strict';
import { test } from 'node:test';
import { request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { startUnit, systemctl, unitProperty } from './guest/systemd.ts';

addSite('a.test', programs({ hi: sh(`${plainText}; printf hi`) }));

test('the printed unit starts, reloads and stops', async () => {
  await startUnit();
  assert.equal((await request('http://a.test/cgi/hi')).text, 'hi');
  await systemctl('reload', 'jsite');
  assert.equal((await status()).generation, 2);
  await systemctl('stop', 'jsite');
  assert.equal(await unitProperty('Result'), 'success');
});
