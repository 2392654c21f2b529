import { PassThrough } from 'node:stream';
import { execa } from 'execa';
import { shellWord } from '../../errors/shell-word.ts';
import type { Invocation, Spawner } from './program.ts';

/** script(1) supplies the terminal. The program's stdin and stderr go past it on other descriptors. */
function onTerminal({ command, env }: Invocation): Invocation['command'] {
  const shell = env.get('SHELL');
  const restore = `PATH=${shellWord(env.get('PATH') ?? '')}; ${shell ? `SHELL=${shellWord(shell)}` : 'unset SHELL'}`;
  const inner = `stty raw -echo; ${restore}; exec ${command.map(shellWord).join(' ')} <&3 2>&4 3<&- 4>&-`;
  const outer = 'export PATH=/usr/bin:/bin SHELL=/bin/sh; exec script -qefc "$0" /dev/null 3<&0 4>&2 </dev/null';
  return ['/bin/sh', '-c', outer, inner];
}

export const execaSpawner: Spawner = (launch) => {
  const [file, ...words] = launch.stdout === 'terminal' ? onTerminal(launch) : launch.command;
  const child = execa(file, words, {
    cwd: launch.cwd,
    env: Object.fromEntries(launch.env),
    extendEnv: false,
    detached: true,
    stdio: [launch.stdin, 'pipe', 'pipe', ...(launch.listener === undefined ? [] : [launch.listener])] as [
      'pipe',
      'pipe',
      'pipe',
    ],
    buffer: false,
    reject: false,
  });
  const { pid, stdin, stdout, stderr } = child;
  if (pid === undefined) throw new Error('the system refused to run it');
  return {
    pid: Promise.resolve(pid),
    stdin: stdin ?? undefined,
    // When a child exits, Node sets its output flowing whether or not the reader has paused it.
    stdout: stdout.pipe(new PassThrough().on('close', () => stdout.destroy())),
    stderr,
    // execa's promise also waits for background jobs that hold the pipes.
    exited: new Promise((resolve) => child.once('exit', (code, signal) => resolve({ code, signal }))),
  };
};
