import { closeSync, readdirSync } from 'node:fs';
import { readProcFile } from './processes.ts';

const O_CLOEXEC = 0o2000000;

/** Closes what a parent left open. Node marks its own descriptors close-on-exec, so programs then inherit none. */
export function closeInherited(): void {
  for (const fd of readdirSync('/proc/self/fd').map(Number)) {
    if (fd <= 2) continue;
    // The listing's own descriptor is in the list, and is closed by now.
    const flags = /^flags:\s*(\d+)/m.exec(readProcFile(process.pid, `fdinfo/${fd}`))?.[1];
    if (flags && !(Number.parseInt(flags, 8) & O_CLOEXEC)) closeSync(fd);
  }
}
