import { libc } from '../os/libc.ts';

export const spawnerName = libc ? 'posix_spawn' : 'execa';
