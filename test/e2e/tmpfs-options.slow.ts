import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { afterEach, test } from 'node:test';
import { request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { jsiteOk, mountAt } from '../support/jsite.ts';
import { assertRefused, start } from './tmpfs.ts';

addSite('a.test');
afterEach(() => jsiteOk(['-q']));

/** How this kernel spells the options in its table of mounts, or undefined if it refuses them. */
function kernelSpelling(options) {
  mkdirSync('/tmp/trial', { recursive: true });
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', options, 'trial', '/tmp/trial']).status !== 0) return undefined;
  const spelling = mountAt('/tmp/trial').split(' ')[3].split(',');
  execSync('umount /tmp/trial');
  return spelling;
}

for (const options of [
  'nr_blocks=8k,nr_inodes=10k,inode32',
  'size=0,nr_inodes=0,inode64',
  'huge=within_size',
  'noswap',
  'mpol=bind=static:0-0,0',
  'mpol=prefer=relative:0',
  'mpol=interleave',
  'mpol=bind:999',
  'quota',
  'usrquota,usrquota_block_hardlimit=1m,usrquota_inode_hardlimit=1k',
  'grpquota,grpquota_block_hardlimit=1m,grpquota_inode_hardlimit=1k',
  'casefold=utf8-12.1.0,strict_encoding',
]) {
  test(`${options} is mounted, or named where the kernel lacks it`, async () => {
    const spelling = kernelSpelling(options);
    if (!spelling) {
      await assertRefused(
        `size=9m,${options}`,
        1,
        new RegExp(`option ${options.split(',')[0]} is not supported by this kernel: it needs`),
      );
      return assert.equal(existsSync('/sss'), false);
    }
    await start(options);
    const mounted = mountAt('/sss').split(' ')[3].split(',');
    for (const word of [...spelling, 'nosuid', 'nodev']) assert.ok(mounted.includes(word), `${word} in ${mounted}`);
    assert.equal((await request('http://a.test/')).text, 'a.test');
  });
}
