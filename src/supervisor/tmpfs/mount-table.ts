import { readFileSync } from 'node:fs';
import { splitMountOptions } from '../../settings/mount-options.ts';

/** The mount's source, by which any instance knows a tmpfs that jsite made. */
export const ownSource = 'jsite';

const unescaped = (field = '') =>
  field.replace(/\\(\d{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));

export function mountAt(path: string) {
  const mounts = readFileSync('/proc/self/mounts', 'utf8').split('\n');
  const fields = mounts.map((line) => line.split(' ')).findLast(([, point]) => unescaped(point) === path);
  return (
    fields && { isOwn: fields[0] === ownSource && fields[2] === 'tmpfs', options: splitMountOptions(fields[3] ?? '') }
  );
}
