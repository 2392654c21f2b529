import { basename, dirname } from 'node:path';
import { keepOnly } from '../os/folders.ts';

/** Whether an installation's `folder` is in one of the copies that an instance keeps in `code`. */
export const isCopy = (code: string, folder: string) => folder.startsWith(code);

/** Leaves them all where jsite runs from none of them. */
export function removeOtherCopies(code: string, folder: string): void {
  if (isCopy(code, folder)) keepOnly(code, basename(dirname(folder)));
}
