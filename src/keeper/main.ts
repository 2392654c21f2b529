// The keeper holds the listening sockets, and starts a new supervisor when the old one dies or stops answering.
// Rights: root's, or those of whoever started jsite.
// Input: signals, and the messages of the supervisor.

import type { Outcome, Reply } from '../contracts/control.ts';
import type { KeeperConfig } from '../contracts/keeper.ts';
import { parentChannel, sendOn } from '../ipc/node-channel.ts';
import { keep } from './keep.ts';

process.on('SIGUSR1', () => {});

// Not by a promise: further messages may follow in the same tick.
process.once('message', async (config: KeeperConfig) => {
  let isAwaited = !config.adopt;

  /** Answers the command that started it, once. */
  async function tell(reply: Reply<Outcome>): Promise<void> {
    if (!isAwaited) return;
    isAwaited = false;
    await sendOn(parentChannel, reply);
  }

  const failure = await keep(config, (answer) => tell({ answer }));
  await tell(failure ?? { error: 'jsite was told to quit before it had started.' });
  process.exit(failure ? 1 : 0);
});
