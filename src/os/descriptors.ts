import { closeSync, constants, readdirSync } from 'node:fs';
import { libc } from './libc.ts';
import { readProcFile } from './processes.ts';

export const O_CLOEXEC = 0o2000000;
const [F_SETFD, F_SETFL] = [2, 4];

const fcntl = libc?.bind<(fd: number, command: number, value: number) => number>('int fcntl(int, int, int)');

export const keepOnExec = (fd: number) => fcntl?.(fd, F_SETFD, 0);
export const setNonBlocking = (fd: number) => fcntl?.(fd, F_SETFL, constants.O_NONBLOCK);

/** Closes what a parent left open. Node marks its own descriptors close-on-exec, so programs then inherit none. */
export function closeInherited(): void {
  for (const fd of readdirSync('/proc/self/fd').map(Number)) {
    if (fd <= 2) continue;
    // The listing's own descriptor is in the list, and is closed by now.
    const flags = /^flags:\s*(\d+)/m.exec(readProcFile(process.pid, `fdinfo/${fd}`))?.[1];
    if (flags && !(Number.parseInt(flags, 8) & O_CLOEXEC)) closeSync(fd);
  }
}
