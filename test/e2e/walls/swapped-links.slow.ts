import '../../support/isolated.ts';
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { execa } from 'execa';
import { request } from '../../support/clients.ts';
import { addSite, addUser } from '../../support/homes.ts';
import { jsiteOk } from '../../support/jsite.ts';

const { uid, gid } = addUser('mallory');
mkdirSync('/etc/private', { mode: 0o700 });
writeFileSync('/etc/private/cfg', 'add_header X-Secret yes;', { mode: 0o600 });
writeFileSync('/etc/private/victim', 'untouched', { mode: 0o600 });
await jsiteOk(['127.0.0.1']);
after(() => jsiteOk(['-q']));

test('links swapped during reloads never get root to read or write through them', async () => {
  const home = addSite('swap.test', {}, 'mallory');
  const script = `import os
os.chdir("${home}")
while True:
  for name, target in (("site.access.log", "victim"), ("site.cfg", "cfg")):
    os.symlink("/etc/private/" + target, "next"); os.rename("next", name)
    open("next", "w").close(); os.rename("next", name)`;
  const swapper = execa('/usr/bin/python3', ['-c', script], { uid, gid, cwd: '/', reject: false });
  for (let round = 0; round < 8; round++) {
    await jsiteOk();
    assert.equal((await request('http://swap.test/')).headers['x-secret'], undefined);
  }
  swapper.kill();
  assert.equal((await swapper).signal, 'SIGTERM');
  assert.deepEqual(
    [readFileSync('/etc/private/victim', 'utf8'), statSync('/etc/private/victim').uid],
    ['untouched', 0],
  );
});
