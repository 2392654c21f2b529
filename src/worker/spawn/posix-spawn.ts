// The C library's way to start a program, which does not copy Node's heap as its own `fork` would.
import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import { orNothing } from '../../errors/or-nothing.ts';
import type { libc } from '../../os/libc.ts';
import type { Exit, Invocation, Program } from './program.ts';

const WNOHANG = 1;
const POSIX_SPAWN_SETSIGDEF = 0x04;
const POSIX_SPAWN_SETSIGMASK = 0x08;
const POSIX_SPAWN_SETPGROUP = 0x02;
/** More than any C library needs for one of its opaque spawn structures. */
const opaqueBytes = 512;
/** As many as Node has threads for. */
const mostOnThreads = 4;

type Strings = (string | null)[];

function exitOf(status: number): Exit {
  const signal = status & 0x7f;
  if (signal === 0) return { code: (status >> 8) & 0xff, signal: null };
  const [name] = Object.entries(constants.signals).find(([, number]) => number === signal) ?? [`signal ${signal}`];
  return { code: null, signal: name };
}

export function describeErrno(errno: number): string {
  const [code, text] = getSystemErrorMap().get(-errno) ?? [`error ${errno}`, 'refused by the system'];
  return `${text} (${code})`;
}

/** It waits for every child, adopted ones too, so the process must start none through Node. */
export function bindPosixSpawn({ bind }: NonNullable<typeof libc>) {
  const onStructure = <Rest extends unknown[]>(name: string, rest = '') =>
    bind<(structure: Buffer, ...rest: Rest) => number>(`int ${name}(void *${rest})`);
  const initActions = onStructure<[]>('posix_spawn_file_actions_init');
  const destroyActions = onStructure<[]>('posix_spawn_file_actions_destroy');
  const addDup2 = onStructure<[number, number]>('posix_spawn_file_actions_adddup2', ', int, int');
  // From glibc 2.29 on.
  const addChdir = orNothing(() => onStructure<[string]>('posix_spawn_file_actions_addchdir_np', ', const char *'));
  const waitpid = bind<(pid: -1, status: Int32Array, options: number) => number>('int waitpid(int, void *, int)');
  const spawn = bind<
    (pid: Int32Array, file: string, actions: Buffer, attributes: Buffer, words: Strings, env: Strings) => number
  >('int posix_spawn(void *, const char *, void *, void *, const char **, const char **)');

  // Node ignores SIGPIPE, and a program would inherit that.
  const attributes = Buffer.alloc(opaqueBytes);
  onStructure<[]>('posix_spawnattr_init')(attributes);
  onStructure<[Buffer]>('posix_spawnattr_setsigdefault', ', void *')(attributes, Buffer.alloc(opaqueBytes, 0xff));
  onStructure<[Buffer]>('posix_spawnattr_setsigmask', ', void *')(attributes, Buffer.alloc(opaqueBytes));
  // A group and not a session, for each of which the kernel would make a scheduling group.
  const flags = POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETPGROUP;
  onStructure<[number]>('posix_spawnattr_setflags', ', short')(attributes, flags);

  const status = new Int32Array(new ArrayBuffer(4));
  const running = new Map<number, (exit: Exit) => void>();
  /** A program may exit before its thread has told its pid, so each start notes the exits that nobody has claimed. */
  const starting = new Set<Map<number, Exit>>();

  process.on('SIGCHLD', () => {
    for (let pid = waitpid(-1, status, WNOHANG); pid > 0; pid = waitpid(-1, status, WNOHANG)) {
      const exit = exitOf(status[0] ?? 0);
      running.get(pid)?.(exit);
      if (!running.delete(pid)) for (const unclaimed of starting) unclaimed.set(pid, exit);
    }
  });

  /** The program gets the `descriptors` as its 0, 1, 2 and so on. */
  return ({ command, cwd, env }: Invocation, descriptors: number[]): Pick<Program, 'pid' | 'exited'> => {
    // The call returns only when the program has been loaded. With every thread taken, the event loop makes it
    // itself, so that an overloaded worker shows as busy.
    const onThread = addChdir && starting.size < mostOnThreads;
    if (!onThread) process.chdir(cwd);
    const actions = Buffer.allocUnsafe(opaqueBytes);
    initActions(actions);
    if (onThread) addChdir(actions, cwd);
    for (const [target, fd] of descriptors.entries()) addDup2(actions, fd, target);

    const written = new Int32Array(new ArrayBuffer(4));
    const variables = [...[...env].map(([name, value]) => `${name}=${value}`), null];
    const call: Parameters<typeof spawn> = [written, command[0], actions, attributes, [...command, null], variables];
    const unclaimed = new Map<number, Exit>();
    starting.add(unclaimed);
    const returned = new Promise<number>((resolve) =>
      onThread ? spawn.async(...call, (_: unknown, errno: number) => resolve(errno)) : resolve(spawn(...call)),
    );
    const exited = returned.then((errno): Exit | Promise<Exit> => {
      starting.delete(unclaimed);
      destroyActions(actions);
      const [pid = 0] = written;
      if (errno !== 0) return { code: null, signal: null, failure: describeErrno(errno) };
      return unclaimed.get(pid) ?? new Promise((resolve) => running.set(pid, resolve));
    });
    return { pid: returned.then((errno) => (errno === 0 ? written[0] : undefined)), exited };
  };
}
