import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { execa } from 'execa';
import { until } from './until.ts';

/** The process has this id as its only user and group, and not even another process of that user may look into it. */
export async function assertRootless(pid, id) {
  const field = (name) => new RegExp(`^${name}:(.*)`, 'm').exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1].trim();
  await until(() => !field('Uid').startsWith('0'));
  const all = Array(4).fill(id).join('\t');
  assert.deepEqual(['Uid', 'Gid', 'Groups', 'CapPrm'].map(field), [all, all, '', '0'.repeat(16)]);
  await assert.rejects(execa('ls', ['-L', `/proc/${pid}/root/`], { uid: id, gid: id }), /Permission denied/);
}
