import { randomUUID } from 'node:crypto';
import { closeSync, openSync, unlinkSync, write } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { messageOf } from '../../os/failure.ts';

const maxBytesInMemory = 64 * 1024;
const spoolFolder = '/var/tmp';
const writeAt = promisify(write);

/**
 * Takes in the whole body: a small one as bytes, a large one as a nameless file for the caller to close.
 * nginx stops sending a body when the answer begins, so a program that answers first would never get the rest.
 */
export async function receiveBody(request: IncomingMessage, length: number): Promise<Buffer | number> {
  if (length <= maxBytesInMemory) return Buffer.concat(await request.toArray());
  let fd: number | undefined;
  try {
    const path = `${spoolFolder}/jsite-${randomUUID()}`;
    fd = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    let position = 0;
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      // Writing by position leaves the file's offset at the start, where the program will read.
      for (let done = 0; done < chunk.length; ) {
        done += (await writeAt(fd, chunk, done, chunk.length - done, position + done)).bytesWritten;
      }
      position += chunk.length;
    }
    return fd;
  } catch (error) {
    if (fd !== undefined) closeSync(fd);
    throw new Error(`a request's body could not be stored in ${spoolFolder}: ${messageOf(error)}`);
  }
}
