import { EventEmitter } from 'node:events';
import { closeSync, readSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Output } from './program.ts';

const patienceMs = 10;
const scratch = Buffer.allocUnsafe(64 * 1024);

/**
 * A program's output, read in one go if the program exits at once, as most CGI programs do. A stream costs as much as
 * all else that a worker does for such a request, so one is made only for a program that runs on.
 */
export class PatientPipe extends EventEmitter implements Output {
  destroyed = false;
  readonly #fd: number;
  // An immediate runs after an exit that is waiting to be noticed.
  readonly #patience = setTimeout(() => setImmediate(() => this.#stream()), patienceMs);
  #socket: Socket | undefined;

  /** The descriptor must be non-blocking. */
  constructor(fd: number) {
    super();
    this.#fd = fd;
  }

  /** The program has exited, though a job of its may still hold the pipe. */
  collect(): void {
    for (let reads = 0; reads < 2 && !this.#socket && !this.destroyed; reads++) {
      const length = this.#read();
      if (length === 0) this.destroy();
      else if (length > 0) this.emit('data', Buffer.from(scratch.subarray(0, length)));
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
    clearTimeout(this.#patience);
    if (this.#socket) this.#socket.destroy();
    else closeSync(this.#fd);
    process.nextTick(() => this.emit('close'));
  }

  #read(): number {
    try {
      return readSync(this.#fd, scratch);
    } catch {
      return -1;
    }
  }

  #stream(): void {
    if (this.#socket || this.destroyed) return;
    this.#socket = new Socket({ fd: this.#fd, readable: true, writable: false })
      .on('data', (chunk) => this.emit('data', chunk))
      .on('error', () => {})
      .on('close', () => this.destroy());
  }
}
