// Node refuses to change user or group wherever libuv might use io_uring (CVE-2024-22017), and a Node with a shared libuv,
// such as Debian's, cannot tell and always refuses. The danger is a ring's polling thread, which would keep root's rights.
// So there the C library makes the calls, and jsite looks for such a thread itself.
import { readdirSync, readFileSync } from 'node:fs';
import { getSystemErrorName } from 'node:util';
import { codeOf, Failure } from '../errors/failure.ts';
import { loadLibc } from './load-libc.ts';

interface IdCalls {
  setuid(id: number): void;
  setgid(id: number): void;
  seteuid(id: number): void;
  setegid(id: number): void;
  setgroups(groups: number[]): void;
  initgroups(user: string, group: number): void;
}

// Node has had `initgroups` since 0.9, but its type declarations leave it out.
const nodesCalls = process as unknown as IdCalls;

function nodeRefuses(): boolean {
  try {
    nodesCalls.setegid(process.getegid?.() ?? 0);
    return false;
  } catch (error) {
    return codeOf(error) === 'ERR_INVALID_STATE';
  }
}

function isPollingThread(id: string): boolean {
  try {
    return readFileSync(`/proc/self/task/${id}/comm`, 'latin1').startsWith('iou-sqp');
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ESRCH') return false;
    throw error;
  }
}

/** Linux lists it among the process's own threads from 5.12 on. */
const hasPollingThread = () => readdirSync('/proc/self/task').some(isPollingThread);

function libcsCalls(): IdCalls {
  const libc = loadLibc();
  if (!libc) {
    throw new Failure(
      `${process.execPath} refuses to change its user (CVE-2024-22017), so no program could run as its owner. ` +
        'jsite can do that by native calls, but they are off. Unset JSITE_NATIVE and install jsite with its ' +
        'optional packages, or use a Node from https://nodejs.org/en/download.',
    );
  }
  const bind = <Values extends unknown[]>(name: keyof IdCalls, types: string) => {
    const call = libc.bind<(...values: unknown[]) => number>(`int ${name}(${types})`);
    return (...values: Values) => {
      if (call(...values) === 0) return;
      const code = getSystemErrorName(-libc.errno());
      throw Object.assign(new Error(`${code}, ${name}`), { code });
    };
  };
  const setuid = bind<[number]>('setuid', 'uint32_t');
  const setgroups = bind<[number, Uint32Array]>('setgroups', 'size_t, const uint32_t *');
  return {
    setuid(id) {
      if (hasPollingThread()) throw new Error("io_uring would keep root's rights, in spite of UV_USE_IO_URING=0.");
      setuid(id);
    },
    setgid: bind('setgid', 'uint32_t'),
    // The work between two of these is synchronous, and so never goes through a ring.
    seteuid: bind('seteuid', 'uint32_t'),
    setegid: bind('setegid', 'uint32_t'),
    setgroups: (groups) => setgroups(groups.length, Uint32Array.from(groups)),
    initgroups: bind('initgroups', 'const char *, uint32_t'),
  };
}

let chosen: IdCalls | undefined;

/** The calls that change this process's user and groups. Throws where there is no way to make them. */
export function idCalls(): IdCalls {
  chosen ??= nodeRefuses() ? libcsCalls() : nodesCalls;
  return chosen;
}

/** For the environment of each process that changes its user: with it, libuv starts no polling thread. */
export const withoutIoUring = { UV_USE_IO_URING: '0' };
