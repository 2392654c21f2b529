import { Failure } from '../../errors/failure.ts';
import { markedEncoding } from '../../settings/decode-text.ts';
import { lineAt } from './check.ts';

/** Decodes by the byte-order mark, else by the charset of a .po header, else as UTF-8. It never guesses. */
export function decodeFile(bytes: Buffer): string {
  const declared =
    markedEncoding(bytes)?.toUpperCase() ??
    /^"Content-Type:.*charset=(?!CHARSET)([\w.:-]+)/m.exec(bytes.toString('latin1', 0, 16_384))?.[1] ??
    'UTF-8';
  const decode = (fatal: boolean) => new TextDecoder(declared, { fatal }).decode(bytes);
  try {
    return decode(true).replace(/\r\n?/g, '\n');
  } catch (error) {
    if (error instanceof RangeError) throw new Failure(`its charset ${declared} is unknown. Save it as UTF-8.`);
    const lossy = decode(false);
    throw new Failure(
      `${lineAt(lossy, lossy.indexOf('\ufffd'))}: these bytes are not ${declared}. Save the file as UTF-8.`,
    );
  }
}
