import { EventEmitter } from 'node:events';
import { closeSync, readSync } from 'node:fs';
import { Socket } from 'node:net';
import { orNothing } from '../../errors/or-nothing.ts';
import type { Output } from './program.ts';

const scratch = Buffer.allocUnsafe(64 * 1024);

/**
 * A program's output, read in one go if the program exits at once, as most CGI programs do. A stream costs as much as
 * all else that a worker does for such a request, so one is made only for a program that runs on.
 */
export class LazyPipe extends EventEmitter implements Output {
  destroyed = false;
  readonly #fd: number;
  readonly #delay: NodeJS.Timeout | undefined;
  #socket: Socket | undefined;

  /** The descriptor must be non-blocking. */
  constructor(fd: number, delayMs: number) {
    super();
    this.#fd = fd;
    // An immediate runs after an exit that is waiting to be noticed.
    if (delayMs > 0) this.#delay = setTimeout(() => setImmediate(() => this.#stream()), delayMs);
    else this.#stream();
  }

  /** The program has exited, though a job of its may still hold the pipe. */
  collect(): void {
    for (let reads = 0; reads < 2 && !this.#socket && !this.destroyed; reads++) {
      const length = orNothing(() => readSync(this.#fd, scratch));
      if (length === 0) this.destroy();
      else if (length) this.#pass(length);
    }
    this.#stream();
  }

  pause(): void {
    this.#stream();
    this.#socket?.pause();
  }

  resume(): void {
    this.#socket?.resume();
  }

  destroy(): void {
    if (this.destroyed) return;
    this.destroyed = true;
    clearTimeout(this.#delay);
    if (this.#socket) this.#socket.destroy();
    else closeSync(this.#fd);
    process.nextTick(() => this.emit('close'));
  }

  #pass(length: number): void {
    const chunk = Buffer.allocUnsafe(length);
    scratch.copy(chunk, 0, 0, length);
    this.emit('data', chunk);
  }

  #stream(): void {
    if (this.#socket || this.destroyed) return;
    // Reading into one buffer for all spares Node a new one of 64 KiB for each read.
    const options = {
      fd: this.#fd,
      readable: true,
      writable: false,
      onread: { buffer: scratch, callback: (length: number) => this.#pass(length) },
    };
    this.#socket = new Socket(options)
      .on('end', () => this.destroy())
      .on('error', () => {})
      .on('close', () => this.destroy());
  }
}
