import { mkdtempSync, rmdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { printable } from '../../errors/printable.ts';
import { type MountOptions, optionFailure, serialiseMountOptions } from '../../settings/mount-options.ts';
import { ownSource } from './mount-table.ts';

const needs: [RegExp, string][] = [
  [/quota/, 'Linux 6.6 with CONFIG_TMPFS_QUOTA'],
  [/casefold|strict_encoding/, 'Linux 6.13 with CONFIG_UNICODE, and an encoding that it knows'],
  [/noswap/, 'Linux 6.4'],
  [/inode(32|64)/, 'Linux 5.9, and for inode64 a 64-bit kernel'],
  [/huge/, 'CONFIG_TRANSPARENT_HUGEPAGE'],
  [/mpol/, 'CONFIG_NUMA, and nodes that are online'],
];

/** Each of these gives the command's complaint, or undefined when it worked. */
async function run(command: string, words: string[]): Promise<string | undefined> {
  const { failed, stderr, shortMessage } = await execa(command, words, { reject: false, timeout: 8000 });
  return failed ? printable((stderr || shortMessage || '').split('\n')[0] ?? '') : undefined;
}

export function mount(path: string, options: MountOptions) {
  const text = serialiseMountOptions([['nosuid', ''], ['nodev', ''], ...options]);
  return run('mount', ['-t', 'tmpfs', '-o', text, ownSource, path]);
}

export const remount = (path: string, options: MountOptions) =>
  run('mount', ['-o', `remount,${serialiseMountOptions(options)}`, path]);

export const unmount = (path: string) => run('umount', [path]);

/** The kernel does not say which option it refused, so they are tried in turn on a scratch folder. Throws at the culprit. */
export async function blameOption(options: MountOptions): Promise<void> {
  const scratch = mkdtempSync(join(tmpdir(), 'jsite-'));
  const mounts = async (tried: [string, string][]) =>
    !(await mount(scratch, new Map(tried))) && !(await unmount(scratch));
  try {
    if (!(await mounts([]))) return;
    // strict_encoding goes last, since it is valid only with casefold.
    const ordered = [...options].sort(([a], [b]) => Number(a === 'strict_encoding') - Number(b === 'strict_encoding'));
    for (const [index, option] of ordered.entries()) {
      if (await mounts(ordered.slice(0, index + 1))) continue;
      const need = needs.find(([names]) => names.test(option[0]))?.[1];
      throw optionFailure(option, `is not supported by this kernel${need ? `: it needs ${need}` : ''}. Leave it out.`);
    }
  } finally {
    rmdirSync(scratch);
  }
}
