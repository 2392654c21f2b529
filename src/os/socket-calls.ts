import { libc } from './libc.ts';

export const SOL_SOCKET = 1;

export const socket = libc?.bind<(domain: number, type: number, protocol: 0) => number>('int socket(int, int, int)');
export const setsockopt = libc?.bind<(fd: number, level: number, name: number, value: Int32Array, size: 4) => number>(
  'int setsockopt(int, int, int, void *, unsigned int)',
);
export const getsockopt = libc?.bind<
  (fd: number, level: number, name: number, into: Uint32Array, size: Uint32Array) => number
>('int getsockopt(int, int, int, void *, void *)');
