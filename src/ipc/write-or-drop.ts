import type { Writable } from 'node:stream';

const mostUnreadBytes = 8 * 1024 * 1024;

/** A reader that falls this far behind is cut off, since jsite neither waits nor hoards for anybody. */
export function writeOrDrop(reader: Writable, text: string): void {
  if (reader.writableLength > mostUnreadBytes) reader.destroy();
  else if (!reader.destroyed) reader.write(text);
}
