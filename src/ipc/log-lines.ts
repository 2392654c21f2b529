import { StringDecoder } from 'node:string_decoder';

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
  let spent = 0;
  let dropped = 0;
  const renew = () => {
    if (dropped > 0) write(`${dropped} lines of ${what} were dropped: too many in a second`);
    spent = dropped = 0;
  };
  return (line) => {
    if (spent === 0) setTimeout(renew, 1000);
    spent += line.length + lineCost;
    if (spent > charactersPerSecond) dropped++;
    else write(line.slice(0, 2 * maxLineLength));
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
