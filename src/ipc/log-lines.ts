import { StringDecoder } from 'node:string_decoder';
import { RateLimit } from '../os/rate-limit.ts';

const maxLineLength = 4000;
const charactersPerSecond = 256 * 1024;
/** What the time stamp and the write cost, so that a flood of empty lines is limited too. */
const lineCost = 128;

interface Source {
  on(event: 'data', listener: (chunk: Buffer) => void): unknown;
  on(event: 'close', listener: () => void): unknown;
}

/** Passes on only so many lines a second, and says how many it has dropped. */
export function limitedLog(what: string, write: (line: string) => void): (line: string) => void {
  const limit = new RateLimit({ perSecond: charactersPerSecond, burst: charactersPerSecond });
  let dropped = 0;
  const tellOfDropped = () => {
    write(`${dropped} lines of ${what} were dropped: too many in a second`);
    dropped = 0;
  };
  return (line) => {
    const cost = line.length + lineCost;
    if (limit.waitMs(what, cost) === 0) {
      limit.charge(what, cost);
      write(line.slice(0, 2 * maxLineLength));
    } else if (dropped++ === 0) setTimeout(tellOfDropped, 1000);
  };
}

/** Gives a program's output line by line, and a long line in pieces. */
export function readLogLines(output: Source, take: (line: string) => void): void {
  let rest = '';
  let decoder: StringDecoder | undefined;
  const takePieces = (text: string, keep: number) => {
    let at = 0;
    for (; text.length - at > keep; at += maxLineLength) take(text.slice(at, at + maxLineLength));
    return text.slice(at);
  };
  output.on('data', (chunk) => {
    decoder ??= new StringDecoder();
    const lines = (rest + decoder.write(chunk)).split(/\r?\n/);
    const last = lines.pop() ?? '';
    for (const line of lines) takePieces(line, 0);
    rest = takePieces(last, maxLineLength);
  });
  output.on('close', () => takePieces(rest, 0));
}
