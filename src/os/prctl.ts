import { libc } from './libc.ts';

const PR_SET_DUMPABLE = 4;
const PR_SET_CHILD_SUBREAPER = 36;

const prctl = libc?.bind<(option: number, value: number, c: 0, d: 0, e: 0) => number>(
  'int prctl(int, unsigned long, unsigned long, unsigned long, unsigned long)',
);

/** Orphaned descendants become this process's children, so double-forking and `setsid` hide nothing from it. */
export function becomeSubreaper(): void {
  prctl?.(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
}

/** A change of effective user closes `/proc/self/fd` to other root processes that lack CAP_SYS_PTRACE. */
export function reopenProcEntry(): void {
  prctl?.(PR_SET_DUMPABLE, 1, 0, 0, 0);
}
