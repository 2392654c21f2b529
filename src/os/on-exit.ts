import type { ChildProcess } from 'node:child_process';
import { printable } from '../errors/printable.ts';
import { endStrays } from './strays.ts';

/** The line of a dead process's stderr that tells most. */
export function lastWordsIn(stderr: string): string {
  const lines = stderr.trim().split('\n');
  return printable(lines.find((line) => /^\w*Error\b/.test(line)) ?? lines.at(-1) ?? '');
}

/**
 * Says how a child ended, once all that it left behind is gone too.
 * execa's own promise is no use here: it also waits for grandchildren that hold the pipes.
 */
export function onExit(child: ChildProcess, report: (reason: string, lastWords: string) => void): void {
  let stderr = '';
  child.stderr?.setEncoding('utf8').on('data', (text: string) => {
    stderr = (stderr + text).slice(-2000);
  });
  const finish = async (how: string) => {
    await endStrays();
    const said = lastWordsIn(stderr);
    report(said ? `${how}: ${said}` : how, said);
  };
  if (child.pid === undefined) setImmediate(finish, 'it could not be started');
  else
    child.once('exit', (code, signal) => finish(signal ? `it was killed by ${signal}` : `it exited with code ${code}`));
}
