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
