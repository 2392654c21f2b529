import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { totalmem } from 'node:os';
import { afterEach, test } from 'node:test';
import { ownersSocketName } from '../../src/contracts/owners.ts';
import { controlSocketName } from '../../src/storage/layout.ts';
import { request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { jsite, jsiteOk, mountAt, status } from '../support/jsite.ts';
import { until } from '../support/until.ts';
import { assertRefused, start } from './tmpfs.ts';

const MiB = 2 ** 20;
addSite('a.test');
afterEach(async () => {
  rmSync('/sss/filler', { recursive: true, force: true });
  rmSync('/etc/jsite.toml', { force: true });
  await jsiteOk(['-q']);
});

const size = async () => (await status()).tmpfs.sizeBytes;

test('options are checked before anything is mounted', async () => {
  await assertRefused('size=big', 2, /size takes bytes.*"big"/);
  await assertRefused('size=1m,suid', 2, /no option "suid"/);
  await assertRefused('mpol=bind', 2, /mpol takes/);
  await assertRefused('inode32,inode64', 2, /inode32 and inode64/);
  await assertRefused('strict_encoding', 2, /needs casefold/);
  writeFileSync('/etc/jsite.toml', '\ntmpfs = "huge=often"\n');
  assert.match((await jsite(['-t'])).stderr, /jsite\.toml:2: tmpfs: the option huge takes never/);
  assert.equal(existsSync('/sss'), false);
});

test('a percentage, a mode and an owner', async () => {
  const { stderr } = await start('size=1%,mode=750,uid=1,gid=33');
  const { mode, uid, gid } = statSync('/sss');
  assert.deepEqual([mode & 0o7777, uid, gid], [0o750, 1, 33]);
  assert.ok(Math.abs((await size()) - totalmem() / 100) < MiB);
  assert.match(stderr, /belongs to uid 1/);
});

test('a mode that shuts nginx out is refused', () =>
  assertRefused('mode=700', 1, /cannot enter \/sss.*mode such as 711/));

test('a reload remounts, and refuses by name what cannot change', async () => {
  await start('size=16m,mode=711');
  await start('size=032m,nr_inodes=0500,mode=711');
  assert.match(mountAt('/sss'), /nosuid,nodev.*size=32768k,nr_inodes=500/);
  writeFileSync('/sss/filler', Buffer.alloc(8 * MiB));
  await assertRefused('size=4m', 1, /size=4m is below the \d+ bytes in use/);
  await assertRefused('nr_inodes=3', 1, /nr_inodes=3 is below/);
  for (const option of ['noswap', 'mode=755', 'uid=1', 'quota', 'casefold']) {
    await assertRefused(`size=20m,${option}`, 1, new RegExp(`${option} cannot change`));
  }
  await assertRefused('mpol=bind:999', 1, /mpol=bind:999 is not supported/);
  await jsiteOk();
  assert.equal(await size(), 32 * MiB);
  await start('size=0');
  await assertRefused('size=1g', 1, /size=1g cannot limit what is unlimited/);
});

test('the settings file gives options too, and without a size the mount grows with the homes', async () => {
  await jsiteOk(['127.0.0.1']);
  const before = await size();
  addSite('b.test');
  await jsiteOk();
  assert.ok((await size()) > before);
  writeFileSync('/etc/jsite.toml', 'tmpfs = "size=12m"\n');
  await jsiteOk();
  assert.equal(await size(), 12 * MiB);
});

test('80 % of the space or the inodes brings a warning, and a full mount fails a reload by name', async () => {
  await start('size=10m,nr_inodes=200');
  const problems = async () => (await status()).problems.join();
  mkdirSync('/sss/filler');
  for (let index = (await status()).tmpfs.usedInodes; index < 165; index++) writeFileSync(`/sss/filler/${index}`, '');
  assert.match(await problems(), /nearly full, with 8\d % of its inodes/);
  await until(() => /nearly full/.test(readFileSync('/var/log/jsite/jsite.log', 'utf8')));
  rmSync('/sss/filler', { recursive: true });
  assert.equal(await problems(), '');

  assert.throws(() => writeFileSync('/sss/filler', Buffer.alloc(11 * MiB)), { code: 'ENOSPC' });
  assert.match((await jsite()).stderr, /\/sss is full.*--tmpfs size=/);
  assert.equal((await request('http://a.test/')).text, 'a.test');
  await start('size=20m');
  assert.equal(await problems(), '');
});

test('a second instance leaves a chosen size alone, and giving it again restores it', async () => {
  await start('size=8m');
  await jsiteOk(['127.0.0.1:8080', '-f', '/sss/second']);
  await jsiteOk(['-q', '-f', '/sss/second']);
  assert.equal(await size(), 8 * MiB);
  execSync('mount -o remount,size=9m /sss');
  await start('size=8m');
  assert.equal(await size(), 8 * MiB);
});

test('callers who are slow to hang up do not keep the mount after a quit', async (t) => {
  await start('size=8m');
  for (const name of [controlSocketName, ownersSocketName]) {
    const caller = connect({ path: `/sss/jsite/${name}`, allowHalfOpen: true }).on('error', () => {});
    t.after(() => caller.destroy());
    caller.write('{"type":"status"}\n');
    await once(caller.resume(), 'end');
  }
  await jsiteOk(['-q']);
  assert.equal(mountAt('/sss'), undefined);
});

test("another service's mount is never remounted", async () => {
  execSync('mkdir -p /sss && mount -t tmpfs -o size=30m,mode=755 other /sss');
  const before = mountAt('/sss');
  assert.match((await start('size=50m')).stderr, /size=50m are not applied/);
  await start('size=60m');
  await jsiteOk(['-q']);
  assert.equal(mountAt('/sss'), before);
  execSync('umount /sss && rmdir /sss');
});
