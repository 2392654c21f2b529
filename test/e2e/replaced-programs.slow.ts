import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { readlinkSync, renameSync, writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { findPhpFpm } from '../../src/os/find-php-fpm.ts';
import { connect, request } from '../support/clients.ts';
import { addSite, link } from '../support/homes.ts';
import { jsiteOk, status } from '../support/jsite.ts';
import { underLoad } from '../support/under-load.ts';
import { until } from '../support/until.ts';

addSite('a.test', {
  'site.toml': '[php]',
  'site/master.php': '<?php echo posix_getppid(), " ", PHP_BINARY;',
  'site.bin/cat': link('/bin/cat'),
});
const originals = { nginx: execSync('command -v nginx', { encoding: 'utf8' }).trim(), php: findPhpFpm() };
const nginx = '/usr/local/sbin/nginx';
execSync('mount -t tmpfs -o mode=755 programs /usr/local/sbin');

/** As a package manager does it. */
const install = (original, path) => execSync(`cp -p ${original} ${path}.new && mv ${path}.new ${path}`);
install(originals.nginx, nginx);
install(originals.php, '/usr/local/sbin/php-fpm8.0');
await jsiteOk(['127.0.0.1', '--nginx', nginx]);
after(() => jsiteOk(['-q']));

const replaced = async () =>
  (await status()).notices.flatMap((notice) => /^(\S+) has been replaced/.exec(notice)?.[1] ?? []);

async function php() {
  const { status, text } = await request('http://a.test/master.php');
  assert.equal(status, 200);
  return text;
}

test('the status tells of a replaced nginx, and the next reload moves to it with no loss', async () => {
  const session = await connect('ws://a.test/wsx/cat');
  assert.deepEqual(await replaced(), []);
  install(originals.nginx, nginx);
  assert.deepEqual(await replaced(), ['nginx']);
  assert.match((await jsiteOk(['--status'])).stdout, /nginx has been replaced/);
  await underLoad(php, jsiteOk);
  const { pid } = (await status()).nginx;
  assert.deepEqual([await replaced(), readlinkSync(`/proc/${pid}/exe`)], [[], nginx]);
  assert.equal(await session.ask('still'), 'still');
  session.socket.close();
  await jsiteOk();
  assert.equal((await status()).nginx.pid, pid);
});

test('the same goes for php-fpm, and for a newer one beside it', async () => {
  for (const path of ['/usr/local/sbin/php-fpm8.0', '/usr/local/sbin/php-fpm9.0']) {
    const before = await php();
    install(originals.php, path);
    assert.deepEqual(await replaced(), ['php-fpm']);
    await underLoad(php, () => jsiteOk().then(() => until(async () => (await php()) !== before, 'a new PHP', 20_000)));
    assert.deepEqual([await replaced(), (await php()).split(' ')[1]], [[], path]);
  }
});

test('behind a script that stays the same, another version of nginx gets a new master too', async () => {
  writeFileSync('/tmp/nginx', `#!/bin/sh\nexec ${nginx} "$@"\n`, { mode: 0o755 });
  await jsiteOk(['--nginx', '/tmp/nginx']);
  const { pid } = (await status()).nginx;
  const later = `[ "$1" != -v ] || { ${originals.nginx} -v 2>&1 | sed 's/$/0/' >&2; exit; }`;
  writeFileSync(`${nginx}.new`, `#!/bin/sh\n${later}\nexec ${originals.nginx} "$@"\n`, { mode: 0o755 });
  renameSync(`${nginx}.new`, nginx);
  await jsiteOk();
  assert.notEqual((await status()).nginx.pid, pid);
});
