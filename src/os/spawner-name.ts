import { libc } from './libc.ts';

export const spawnerName = libc ? 'posix_spawn' : 'execa';
