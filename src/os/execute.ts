import { spawn } from 'node:child_process';
import { openSync } from 'node:fs';
import { getSystemErrorName } from 'node:util';
import { keepOnExec, setNonBlocking } from './descriptors.ts';
import { libc } from './libc.ts';
import { sendSignal } from './processes.ts';

type Strings = (string | null)[];

/**
 * Becomes another program, which keeps this process's stderr and gets `socket` as its descriptor 3.
 * Without native calls this process stays as its parent, passes signals on, and ends as it does.
 */
export function execute([file, ...words]: [string, ...string[]], env: Record<string, string>, socket: number): void {
  if (!libc) {
    const child = spawn(file, words, { env, stdio: ['ignore', 'ignore', 'inherit', socket] });
    for (const signal of ['SIGTERM', 'SIGQUIT'] as const)
      process.removeAllListeners(signal).on(signal, () => child.kill(signal));
    child.on('exit', (code, signal) => {
      // It may have made a group of its own before anybody else has learnt its pid.
      if (code !== 0 && child.pid) sendSignal(-child.pid, 'SIGKILL');
      if (signal) process.removeAllListeners(signal).kill(process.pid, signal);
      else process.exit(code ?? 1);
    });
    return;
  }
  const dup2 = libc.bind<(from: number, to: number) => number>('int dup2(int, int)');
  const execve = libc.bind<(file: string, words: Strings, env: Strings) => number>(
    'int execve(const char *, const char **, const char **)',
  );
  const nothing = openSync('/dev/null', 'r+');
  for (const fd of [0, 1]) dup2(nothing, fd);
  dup2(socket, 3);
  for (const fd of [2, 3]) keepOnExec(fd);
  // It loses lines, and does not wait, while nobody reads them.
  setNonBlocking(2);
  execve(file, [file, ...words, null], [...Object.entries(env).map((pair) => pair.join('=')), null]);
  throw new Error(`${file} could not be run (${getSystemErrorName(-libc.errno())})`);
}
