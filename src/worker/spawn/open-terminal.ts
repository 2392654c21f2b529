import { closeSync, constants, openSync, readSync } from 'node:fs';
import { PassThrough, type Readable } from 'node:stream';
import { ReadStream } from 'node:tty';
import type { libc } from '../../os/libc.ts';

const flags = constants.O_RDWR | constants.O_NOCTTY;

function readToEnd(master: number): Readable {
  const source = new ReadStream(master);
  const output = new PassThrough().on('close', () => source.destroy());
  source.pipe(output, { end: false });
  // A terminal has no end of file: reading it fails with EIO once its last writer has gone.
  source.on('error', () => output.end());
  // libuv takes a short read after a hang-up for the end, but a terminal gives out only 4 KiB at a time.
  source.on('end', () => {
    try {
      for (let size = 1; size > 0; ) {
        const chunk = Buffer.allocUnsafe(4096);
        size = readSync(master, chunk);
        output.write(chunk.subarray(0, size));
      }
    } catch {}
    output.end();
  });
  return output;
}

/** Gives a function that opens a raw pseudo-terminal: a descriptor to write to, and what is written as a stream. */
export function terminalOpener({ bind }: NonNullable<typeof libc>) {
  const unlock = bind<(fd: number) => number>('int unlockpt(int)');
  const nameOf = bind<(fd: number) => string>('const char *ptsname(int)');
  const getModes = bind<(fd: number, modes: Buffer) => number>('int tcgetattr(int, void *)');
  const makeRaw = bind<(modes: Buffer) => void>('void cfmakeraw(void *)');
  const setModes = bind<(fd: number, when: 0, modes: Buffer) => number>('int tcsetattr(int, int, void *)');

  return (): [Readable, number] => {
    const master = openSync('/dev/ptmx', flags);
    try {
      unlock(master);
      const slave = openSync(nameOf(master), flags);
      const modes = Buffer.alloc(256);
      getModes(slave, modes);
      makeRaw(modes);
      setModes(slave, 0, modes);
      return [readToEnd(master), slave];
    } catch (error) {
      closeSync(master);
      throw error;
    }
  };
}
