import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { execa } from 'execa';
import { request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { command, jsiteOk } from '../support/jsite.ts';

writeFileSync('/etc/jsite.toml', 'links = "any"\n');
after(() => jsiteOk(['-q']));

test('1,000 sites start under a soft limit of 1,024 files, and one bad site takes few runs of nginx to find', async () => {
  for (let n = 0; n < 1000; n++)
    addSite(`s${n}.test`, { 'site.cfg': n === 617 ? 'return 200 $nothing;' : 'ssi on;' }, 'many');
  writeFileSync('/tmp/nginx', '#!/bin/sh\n[ "$1" != -t ] || echo >> /tmp/runs\nexec /usr/sbin/nginx "$@"\n', {
    mode: 0o755,
  });
  const { stderr } = await execa('prlimit', [
    '--nofile=1024:',
    process.execPath,
    command,
    '127.0.0.1',
    '--nginx',
    '/tmp/nginx',
  ]);
  assert.match(stderr, /^jsite: s617\.test: [^\n]*$/);
  assert.ok(readFileSync('/tmp/runs').length <= 2 + Math.ceil(Math.log2(1000)));
  assert.equal((await request('http://s999.test/')).text, 's999.test');
});
