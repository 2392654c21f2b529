import { StringDecoder } from 'node:string_decoder';
import { report } from './report.ts';
import type { Output } from './spawn/program.ts';

const maxLineLength = 4000;
const charactersPerSecond = 256 * 1024;
/** What the time stamp and the write cost, so that a flood of empty lines is limited too. */
const lineCost = 128;

function limitedLog(what: string): (line: string) => void {
  let spent = 0;
  let dropped = 0;
  const renew = () => {
    if (dropped > 0) report({ type: 'log', lines: [`${dropped} lines of ${what} were dropped: too many in a second`] });
    spent = dropped = 0;
  };
  return (line) => {
    if (spent === 0) setTimeout(renew, 1000);
    spent += line.length + lineCost;
    if (spent > charactersPerSecond) dropped++;
    else report({ type: 'log', lines: [line.slice(0, 2 * maxLineLength)] });
  };
}

/** Says why a run was refused or failed. It has its own allowance, which a flood of stderr cannot use up. */
export const logProblem = limitedLog('refusals and failures');
const logOutput = limitedLog("programs' stderr");

export function logStderr(label: string, stderr: Output): void {
  let rest = '';
  let decoder: StringDecoder | undefined;
  const logPieces = (text: string, keep: number) => {
    let at = 0;
    for (; text.length - at > keep; at += maxLineLength) logOutput(`${label}: ${text.slice(at, at + maxLineLength)}`);
    return text.slice(at);
  };
  stderr.on('data', (chunk) => {
    decoder ??= new StringDecoder();
    const lines = (rest + decoder.write(chunk)).split(/\r?\n/);
    const last = lines.pop() ?? '';
    for (const line of lines) logPieces(line, 0);
    rest = logPieces(last, maxLineLength);
  });
  stderr.on('close', () => logPieces(rest, 0));
}
