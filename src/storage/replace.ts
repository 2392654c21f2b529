import { chmodSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

/**
 * Replaces `path` atomically by what `make` puts at `<path>.<digits>`. A failure leaves the old entry, and no other.
 * The digits are random, since instances in two containers may share a state folder and a pid.
 */
export function replace(path: string, make: (temporary: string) => void, publish = renameSync): void {
  const temporary = join(dirname(path), `${basename(path).slice(0, 240)}.${Math.floor(Math.random() * 1e12)}`);
  try {
    make(temporary);
    publish(temporary, path);
  } finally {
    rmSync(temporary, { recursive: true, force: true });
  }
}

/** The mode holds whatever the umask. `flush` is for what must survive a power cut. */
export function replaceFile(
  path: string,
  content: string | Buffer,
  { mode = 0o600, flush = false, publish = renameSync } = {},
): void {
  const write = (temporary: string) => {
    writeFileSync(temporary, content, { mode: 0o600, flush });
    chmodSync(temporary, mode);
  };
  replace(path, write, publish);
}

export const replaceLink = (path: string, target: string) =>
  replace(path, (temporary) => symlinkSync(target, temporary));
