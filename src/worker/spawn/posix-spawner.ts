import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import { O_CLOEXEC, setNonBlocking } from '../../os/descriptors.ts';
import type { libc } from '../../os/libc.ts';
import { LazyPipe } from './lazy-pipe.ts';
import { terminalOpener } from './open-terminal.ts';
import { bindPosixSpawn, describeErrno } from './posix-spawn.ts';
import type { Output, Spawner } from './program.ts';

export function posixSpawner(library: NonNullable<typeof libc>): Spawner {
  const pipe2 = library.bind<(ends: Int32Array, flags: number) => number>('int pipe2(void *, int)');
  const [spawn, openTerminal] = [bindPosixSpawn(library), terminalOpener(library)];
  const out = new Int32Array(new ArrayBuffer(8));

  /** The reading and the writing end. Unlike Node's socket pairs, a pipe can be opened as /dev/stderr. */
  function openPipe(): [number, number] {
    if (pipe2(out, O_CLOEXEC) !== 0) throw new Error(describeErrno(library.errno()));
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

  return (launch) => {
    const { stdin: input, stdout: output, listener } = launch;
    const opened: [Socket | Output, number][] = [];
    const attach = <Stream extends Socket | Output>(ends: [Stream, number]) => {
      opened.push(ends);
      return ends[0];
    };
    const closeTheirs = () => {
      for (const [, fd] of opened) closeSync(fd);
    };
    try {
      const stdin = input === 'pipe' ? attach(openInput()) : undefined;
      const stdout = attach<Output>(output === 'terminal' ? openTerminal() : openOutput(output === 'lazy' ? 10 : 0));
      const stderr = attach(openOutput(100));
      const descriptors = [input, ...opened.map(([, fd]) => fd), listener].filter((fd) => typeof fd === 'number');
      const { pid, exited } = spawn(launch, descriptors);
      void pid.then(closeTheirs);
      void exited.then(() => {
        for (const stream of [stderr, stdout]) if (stream instanceof LazyPipe) stream.collect();
      });
      return { pid, stdin, stdout, stderr, exited };
    } catch (error) {
      for (const [stream] of opened) stream.destroy();
      closeTheirs();
      throw error;
    }
  };
}
