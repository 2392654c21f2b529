import { isUtf8 } from 'node:buffer';

/** The text of a file that starts with a byte-order mark, or undefined if it has none. */
export function decodeMarked(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 3);
  const encoding = [
    ['efbbbf', 'utf-8'],
    ['fffe', 'utf-16le'],
    ['feff', 'utf-16be'],
  ].find(([mark = '']) => start.startsWith(mark))?.[1];
  return encoding && new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

/** For settings files: a lone carriage return would let a comment swallow all that follows. */
export const decodeSettings = (bytes: Buffer) => decodeText(bytes).replace(/\r\n?/g, '\n');

/** By its byte-order mark, else as UTF-8, else as Latin-1. */
export function decodeText(bytes: Buffer): string {
  return decodeMarked(bytes) ?? bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}
