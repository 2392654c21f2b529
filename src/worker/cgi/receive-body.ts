import { randomUUID } from 'node:crypto';
import { closeSync, openSync, read, unlinkSync, write } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { messageOf } from '../../errors/failure.ts';

const maxBytesInMemory = 64 * 1024;
const sharedFolder = '/var/tmp';
const [readAt, writeAt] = [promisify(read), promisify(write)];

function openNameless(folder: string): number {
  const path = `${folder}/jsite-${randomUUID()}`;
  const fd = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return fd;
}

/** Writing by position leaves the file's offset at the start, where the program will read. */
async function writeAll(fd: number, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length; )
    done += (await writeAt(fd, bytes, done, bytes.length - done, position + done)).bytesWritten;
}

async function copy(from: number, to: number, length: number): Promise<void> {
  const bytes = Buffer.allocUnsafe(maxBytesInMemory);
  for (let position = 0; position < length; position += bytes.length) {
    const { bytesRead } = await readAt(from, bytes, 0, bytes.length, position);
    await writeAll(to, bytes.subarray(0, bytesRead), position);
  }
}

/**
 * Takes in the whole body: a small one as bytes, a large one as a nameless file for the caller to close.
 * nginx stops sending a body when the answer begins, so a program that answers first would never get the rest.
 */
export async function receiveBody(request: IncomingMessage, length: number, home: string): Promise<Buffer | number> {
  if (length <= maxBytesInMemory) return Buffer.concat(await request.toArray());
  let [shared, own, position]: [number | undefined, number | undefined, number] = [undefined, undefined, 0];

  async function store(chunk: Buffer): Promise<void> {
    if (own !== undefined) return writeAll(own, chunk, position);
    try {
      shared ??= openNameless(sharedFolder);
      await writeAll(shared, chunk, position);
    } catch {
      // Any neighbour can fill the shared folder, while the room in a home is its owner's.
      own = openNameless(home);
      if (shared !== undefined) await copy(shared, own, position);
      await writeAll(own, chunk, position);
    }
  }

  let body: number | undefined;
  try {
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      await store(chunk);
      position += chunk.length;
    }
    body = own ?? shared;
    return body ?? Buffer.alloc(0);
  } catch (error) {
    throw new Error(`a request's body could not be stored in ${sharedFolder} or in the home: ${messageOf(error)}`);
  } finally {
    for (const fd of [shared, own]) if (fd !== undefined && fd !== body) closeSync(fd);
  }
}
