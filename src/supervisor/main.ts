// The background supervisor. It gets its options from the command that started it, and tells it how the start went.
import { once } from 'node:events';
import type { Outcome, Reply } from '../contracts/control.ts';
import type { Options } from '../contracts/options.ts';
import { AlreadyRunning, messageOf } from '../os/failure.ts';
import { supervise } from './supervise.ts';

process.on('SIGUSR1', () => {});

function tell(reply: Reply<Outcome>): Promise<unknown> {
  return new Promise((resolve) =>
    process.connected ? process.send?.(reply, undefined, {}, resolve) : resolve(undefined),
  );
}

const [options] = (await once(process, 'message')) as [Options];
try {
  await supervise(options, false, (answer) => tell({ answer }));
  await tell({ error: 'jsite was told to quit before it had started.' });
  process.exit(0);
} catch (error) {
  await tell({ error: messageOf(error), leaving: error instanceof AlreadyRunning });
  process.exit(1);
}
