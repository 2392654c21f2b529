import { readFileSync } from 'node:fs';
import { libc } from './libc.ts';

const RLIMIT_NOFILE = 7;
const ample = 131_072n;

/** Node has raised the soft limit to the hard one, and nginx inherits that. */
export const openFileLimit = () =>
  Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? 1024);

/** Root may raise the hard limit too, unless a container forbids it. */
export function raiseOpenFileLimit(): void {
  if (openFileLimit() >= ample) return;
  const setrlimit = libc?.bind<(resource: number, limits: BigUint64Array) => number>('int setrlimit(int, void *)');
  setrlimit?.(RLIMIT_NOFILE, BigUint64Array.of(ample, ample));
}
