import { closeSync, constants, openSync, readSync } from 'node:fs';

/** At most so many bytes of a file. Neither a FIFO nor a lease on the file can hold it up. */
export function readPart(path: string, most: number, { position = 0, flags = 0 } = {}): Buffer {
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | flags);
  try {
    const bytes = Buffer.allocUnsafe(most);
    return bytes.subarray(0, readSync(fd, bytes, 0, most, position));
  } finally {
    closeSync(fd);
  }
}
