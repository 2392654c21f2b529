import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { pino } from 'pino';
import { messageOf } from '../errors/failure.ts';
import { printable } from '../errors/printable.ts';

export type Log = ReturnType<typeof createLog>;

function readable(line: string): string {
  const { time, level, site, msg } = JSON.parse(line) as Record<string, string | undefined>;
  return `${time?.slice(11, 19)} ${level?.padEnd(5)} ${printable(site ? `${site}: ${msg}` : `${msg}`)}\n`;
}

/** Logs to a file, or without one to stdout. A failed write loses its line and nothing else. */
export function createLog(file: string | undefined) {
  let fd = file === undefined ? undefined : openSync(file, 'a', 0o640);
  const write = (line: string) => {
    try {
      if (fd !== undefined) writeSync(fd, line);
      else process.stdout.write(process.stdout.isTTY ? readable(line) : line);
    } catch {
      // There is nowhere left to say so.
    }
  };
  const logger = pino(
    {
      base: { pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    { write },
  );
  return Object.assign(logger, {
    reopen(): void {
      if (file === undefined || fd === undefined) return;
      try {
        const old = fd;
        mkdirSync(dirname(file), { recursive: true });
        fd = openSync(file, 'a', 0o640);
        closeSync(old);
      } catch (error) {
        logger.warn(`${file} could not be opened again: ${messageOf(error)}`);
      }
    },
  });
}
