import { statSync } from 'node:fs';
import { totalmem } from 'node:os';
import { diskUsage } from '../../os/disk-usage.ts';
import { amountOf, canChange, type MountOptions, optionFailure } from '../../settings/mount-options.ts';

function isInForce([name, value]: [string, string], present: MountOptions, path: string): boolean {
  const { mode, uid, gid } = statSync(path);
  if (name === 'mode') return Number.parseInt(value, 8) === (mode & 0o7777);
  if (name === 'uid' || name === 'gid') return Number(value) === { uid, gid }[name];
  if (name === 'quota') return present.has('usrquota') && present.has('grpquota');
  if (name.endsWith('_hardlimit')) return amountOf(value) === amountOf(present.get(name) ?? '0');
  return present.has(name) && (value === '' || value === present.get(name));
}

function limitOf([name, value]: [string, string], path: string) {
  const { blockBytes, sizeBytes, usedBytes, inodes, usedInodes } = diskUsage(path);
  if (name === 'nr_inodes') return { wanted: amountOf(value), present: inodes, used: usedInodes, unit: 'inodes' };
  const bytes = { present: sizeBytes, used: usedBytes, unit: 'bytes' };
  if (name === 'nr_blocks') return { wanted: amountOf(value) * blockBytes, ...bytes };
  if (name !== 'size') return undefined;
  return { wanted: value.endsWith('%') ? (totalmem() * amountOf(value)) / 100 : amountOf(value), ...bytes };
}

/** Names the bad option, which the kernel would ignore, or refuse without saying which. */
export function checkRemount(path: string, wanted: MountOptions, present: MountOptions): void {
  const afresh = 'Leave it out, or quit jsite with -q and start it with this option.';
  for (const option of wanted) {
    if (!canChange(option[0]) && !isInForce(option, present, path)) {
      throw optionFailure(option, `cannot change while ${path} is mounted. ${afresh}`);
    }
    const limit = limitOf(option, path);
    if (!limit || limit.wanted === 0) continue;
    if (limit.present === 0) throw optionFailure(option, `cannot limit what is unlimited on ${path}. ${afresh}`);
    if (limit.wanted < limit.used) {
      throw optionFailure(
        option,
        `is below the ${limit.used} ${limit.unit} in use on ${path}. Give more, or delete files there.`,
      );
    }
  }
}
