import { closeSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { execaSync } from 'execa';
import { Failure } from '../errors/failure.ts';
import { libc } from './libc.ts';

const LOCK_EX_NB = 2 | 4;
const flock = libc?.bind<(fd: number, operation: number) => number>('int flock(int, int)');

/** Locks a file until the returned descriptor is closed or the process dies. Undefined when another holds it. */
export function tryLock(path: string): number | undefined {
  const fd = openSync(path, 'a', 0o600);
  // A lock belongs to the open file, so one that flock(1) takes on our descriptor outlasts that command.
  const locked = flock
    ? flock(fd, LOCK_EX_NB) === 0
    : !execaSync('flock', ['--nonblock', '0'], { stdin: fd as 0, reject: false }).failed;
  if (locked) return fd;
  closeSync(fd);
  return undefined;
}

export async function whileLocked<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
  for (const deadline = Date.now() + 8000; Date.now() < deadline; await sleep(20)) {
    const fd = tryLock(path);
    if (fd !== undefined) return work().finally(() => closeSync(fd));
  }
  throw new Failure(`Another jsite has held ${path} for too long. Find it with "fuser ${path}".`);
}
