import { closeSync } from 'node:fs';
import { libc } from './libc.ts';

// The same on every architecture that Node runs on. Older C libraries have no functions for them.
const SYS_pidfd_open = 434;
const SYS_pidfd_getfd = 438;

const syscall = libc?.bind<(call: number, a: number, b: number, c: 0) => number>(
  'long syscall(long, long, long, long)',
);

/** A copy of another process's descriptor. Undefined without native calls, or without the right to trace that process. */
export function copyDescriptor(pid: number, fd: number): number | undefined {
  const handle = syscall?.(SYS_pidfd_open, pid, 0, 0) ?? -1;
  if (!syscall || handle < 0) return undefined;
  const copy = syscall(SYS_pidfd_getfd, handle, fd, 0);
  closeSync(handle);
  return copy < 0 ? undefined : copy;
}
