import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import { O_CLOEXEC, setNonBlocking } from '../../os/descriptors.ts';
import type { libc } from '../../os/libc.ts';
import { LazyPipe } from './lazy-pipe.ts';
import { terminalOpener } from './open-terminal.ts';
import type { Exit, Output, Spawner } from './program.ts';

const WNOHANG = 1;
const POSIX_SPAWN_SETSIGDEF = 0x04;
const POSIX_SPAWN_SETSIGMASK = 0x08;
const POSIX_SPAWN_SETPGROUP = 0x02;
/** More than any C library needs for one of its opaque spawn structures. */
const opaqueBytes = 1024;

type Strings = (string | null)[];

const signalNames = new Map(
  Object.entries(constants.signals)
    .map(([name, number]) => [number, name] as const)
    .reverse(),
);

function exitOf(status: number): Exit {
  const signal = status & 0x7f;
  if (signal === 0) return { code: (status >> 8) & 0xff, signal: null };
  return { code: null, signal: signalNames.get(signal) ?? `signal ${signal}` };
}

function systemError(errno: number): Error {
  const [code, text] = getSystemErrorMap().get(-errno) ?? [`error ${errno}`, 'refused by the system'];
  return new Error(`${text} (${code})`);
}

/**
 * Starts programs without copying Node's heap, as its own `fork` would.
 * It waits for every child, adopted ones too, so the process must start none through Node.
 */
export function posixSpawner(library: NonNullable<typeof libc>): Spawner {
  const { bind, errno } = library;
  const onStructure = <Rest extends unknown[]>(name: string, rest = '') =>
    bind<(structure: Buffer, ...rest: Rest) => number>(`int ${name}(void *${rest})`);
  const initActions = onStructure<[]>('posix_spawn_file_actions_init');
  const destroyActions = onStructure<[]>('posix_spawn_file_actions_destroy');
  const addDup2 = onStructure<[number, number]>('posix_spawn_file_actions_adddup2', ', int, int');
  const pipe2 = bind<(ends: Int32Array, flags: number) => number>('int pipe2(void *, int)');
  const waitpid = bind<(pid: -1, status: Int32Array, options: number) => number>('int waitpid(int, void *, int)');
  const spawn = bind<
    (pid: Int32Array, file: string, actions: Buffer, attributes: Buffer, words: Strings, env: Strings) => number
  >('int posix_spawn(void *, const char *, void *, void *, const char **, const char **)');
  const openTerminal = terminalOpener(library);

  // Node ignores SIGPIPE, and a program would inherit that.
  const attributes = Buffer.alloc(opaqueBytes);
  onStructure<[]>('posix_spawnattr_init')(attributes);
  onStructure<[Buffer]>('posix_spawnattr_setsigdefault', ', void *')(attributes, Buffer.alloc(opaqueBytes, 0xff));
  onStructure<[Buffer]>('posix_spawnattr_setsigmask', ', void *')(attributes, Buffer.alloc(opaqueBytes));
  // A group and not a session, for each of which the kernel would make a scheduling group.
  const flags = POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETPGROUP;
  onStructure<[number]>('posix_spawnattr_setflags', ', short')(attributes, flags);

  const actions = Buffer.alloc(opaqueBytes);
  const out = new Int32Array(new ArrayBuffer(8));
  const waiting = new Map<number, (exit: Exit) => void>();

  process.on('SIGCHLD', () => {
    for (let pid = waitpid(-1, out, WNOHANG); pid > 0; pid = waitpid(-1, out, WNOHANG)) {
      waiting.get(pid)?.(exitOf(out[0] ?? 0));
      waiting.delete(pid);
    }
  });

  /** The reading and the writing end. Unlike Node's socket pairs, a pipe can be opened as /dev/stderr. */
  function openPipe(): [number, number] {
    if (pipe2(out, O_CLOEXEC) !== 0) throw systemError(errno());
    return [out[0] ?? -1, out[1] ?? -1];
  }

  function openInput(): [Socket, number] {
    const [theirs, fd] = openPipe();
    return [new Socket({ fd, readable: false, writable: true }), theirs];
  }

  function openOutput(delayMs: number): [Output, number] {
    const [fd, theirs] = openPipe();
    setNonBlocking(fd);
    return [new LazyPipe(fd, delayMs), theirs];
  }

  return ({ command, cwd, env, stdin: input, stdout: output, listener }) => {
    const opened: [Socket | Output, number][] = [];
    const attach = <Stream extends Socket | Output>(target: number, ends: [Stream, number]) => {
      opened.push(ends);
      addDup2(actions, ends[1], target);
      return ends[0];
    };
    initActions(actions);
    try {
      process.chdir(cwd);
      if (input !== 'pipe') addDup2(actions, input, 0);
      const stdin = input === 'pipe' ? attach(0, openInput()) : undefined;
      const stdout = attach<Output>(1, output === 'terminal' ? openTerminal() : openOutput(output === 'lazy' ? 10 : 0));
      const stderr = attach(2, openOutput(100));
      if (listener !== undefined) addDup2(actions, listener, 3);
      const variables: Strings = [];
      for (const [name, value] of env) variables.push(`${name}=${value}`);
      const failure = spawn(out, command[0], actions, attributes, [...command, null], [...variables, null]);
      if (failure !== 0) throw systemError(failure);
      const [pid = 0] = out;
      const exited = new Promise<Exit>((resolve) =>
        waiting.set(pid, (exit) => {
          resolve(exit);
          for (const stream of [stderr, stdout]) if (stream instanceof LazyPipe) stream.collect();
        }),
      );
      return { pid, stdin, stdout, stderr, exited };
    } catch (error) {
      for (const [stream] of opened) stream.destroy();
      throw error;
    } finally {
      destroyActions(actions);
      for (const [, fd] of opened) closeSync(fd);
    }
  };
}
