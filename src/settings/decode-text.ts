import { isUtf8 } from 'node:buffer';

interface Decoded {
  text: string;
  /** Set if the encoding was guessed: the first doubtful line, and the guess. */
  guess?: { line: number; cause: string };
}

const marks = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };

/** The encoding that a byte-order mark names. */
export const markedEncoding = (bytes: Buffer) =>
  Object.entries(marks).find(([mark]) => bytes.toString('hex', 0, 3).startsWith(mark))?.[1];

/** Text has no NUL, but in UTF-16 every ASCII letter brings one. */
function unmarkedEncoding(bytes: Buffer): string | undefined {
  const [a, b, c, d] = bytes;
  if (a && c && b === 0 && d === 0) return 'utf-16le';
  return b && d && a === 0 && c === 0 ? 'utf-16be' : undefined;
}

/** The kind of UTF-16 that these bytes are in, if any. */
export function wideEncoding(bytes: Buffer): string | undefined {
  const encoding = markedEncoding(bytes) ?? unmarkedEncoding(bytes);
  return encoding === 'utf-8' ? undefined : encoding;
}

/** What Windows has at 0x80 to 0x9F. Node's own decoder for it gives Latin-1 in some versions. */
const windowsLetters = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
const asWindows1252 = (bytes: string) =>
  bytes.replace(/[\x80-\x9f]/g, (byte) => windowsLetters.charAt(byte.charCodeAt(0) - 0x80));

/** For bytes read as Latin-1: a UTF-8 sequence, or any other byte above ASCII. */
const nonAscii = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;
const bytesOf = (raw: string) => Buffer.from(raw, 'latin1');
const isValid = (raw: string) => isUtf8(bytesOf(raw));

function decodeMixed(bytes: Buffer, isMarked: boolean): Decoded {
  const raw = bytes.toString('latin1', isMarked ? 3 : 0);
  const lines = raw.split(/\r\n?|\n/);
  const pieces = raw.match(nonAscii) ?? [];
  // A code page makes a valid piece now and then by chance, but hardly a whole line of them.
  const isMostlyUtf8 =
    isMarked ||
    lines.some((line) => /[\x80-\xff]/.test(line) && isValid(line)) ||
    2 * pieces.filter((piece) => piece.length > 1).length >= pieces.length;
  const text = isMostlyUtf8
    ? raw.replace(nonAscii, (piece) => (isValid(piece) ? bytesOf(piece).toString() : asWindows1252(piece)))
    : asWindows1252(raw);
  const cause = `this line is not UTF-8, so ${isMostlyUtf8 ? 'its stray bytes were' : 'the file was'} read as Windows-1252`;
  return { text, guess: { line: lines.findIndex((line) => !isValid(line)) + 1, cause } };
}

/** By its byte-order mark, else as UTF-8. Bytes that are not UTF-8 are taken for Windows-1252. It never throws. */
export function decodeText(bytes: Buffer): Decoded {
  const marked = markedEncoding(bytes);
  const encoding = marked ?? unmarkedEncoding(bytes) ?? 'utf-8';
  if (encoding === 'utf-8' && !isUtf8(bytes)) return decodeMixed(bytes, marked !== undefined);
  const text = new TextDecoder(encoding).decode(bytes);
  if (marked || encoding === 'utf-8') return { text };
  return { text, guess: { line: 1, cause: 'it has no byte-order mark, and was read as UTF-16' } };
}

/** For settings files, where a lone carriage return would let a comment swallow all that follows. */
export function decodeSettings(bytes: Buffer, file: string): { text: string; warnings: string[] } {
  const { text, guess } = decodeText(bytes);
  const warnings = guess ? [`${file}:${guess.line}: ${guess.cause}. Save the file as UTF-8.`] : [];
  return { text: text.replace(/\r\n?/g, '\n'), warnings };
}
