import type { Readable } from 'node:stream';
import { writeAll } from '../os/blocking.ts';

interface LineReading<Message> {
  /** Throws for what is no message. */
  check(value: unknown): Message;
  longest: number;
  take(message: Message): void;
  refuse(): void;
}

/** Reads messages, one JSON text a line. Reading ends at the first bad line. */
export function readJsonLines<Message>(
  stream: Readable | null,
  { check, longest, take, refuse }: LineReading<Message>,
): void {
  let rest = '';
  const fail = () => {
    stream?.removeAllListeners('data').resume();
    refuse();
  };
  stream?.setEncoding('utf8').on('data', (text: string) => {
    const lines = text.split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? '';
    for (const line of lines) {
      let message: Message;
      try {
        message = check(JSON.parse(line));
      } catch {
        return fail();
      }
      take(message);
    }
    if (rest.length > longest) fail();
  });
}

/** Written before it returns, so the parent has it even if this process hangs next. `null` only shows life. */
export const tellParent = <Report>(report: Report | null) => writeAll(1, `${JSON.stringify(report)}\n`);

/** Takes the parent's commands from stdin, and answers its `null`. Settles when the parent wants no more, or is gone. */
export function obeyParent<Command>(obey: (command: Command) => void): Promise<void> {
  // Without a listener, SIGUSR1 would open Node's debugger.
  process.on('SIGUSR1', () => {});
  readJsonLines(process.stdin, {
    check: (value) => value as Command | null,
    longest: Number.POSITIVE_INFINITY,
    take: (command) => (command === null ? tellParent(null) : obey(command)),
    refuse: () => process.exit(1),
  });
  return new Promise((resolve) => process.stdin.on('error', () => {}).once('close', resolve));
}
