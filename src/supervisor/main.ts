// The supervisor runs the actor tree and carries out its effects.
// Rights: root's, or those of whoever started jsite.
// Input: the command's requests, the administrator's settings, the keeper's messages, checked reports from its own
// children, php-fpm's stderr, and any local user's checked requests on the owners' socket.

import type { Reply, SupervisorCommand, SupervisorCommandAnswers } from '../contracts/control.ts';
import type { StartMessage } from '../contracts/keeper.ts';
import { AlreadyRunning, messageWithHint } from '../errors/failure.ts';
import { parentChannel, sendOn } from '../ipc/node-channel.ts';
import { idCalls } from '../os/id-calls.ts';
import { isRoot } from '../os/processes.ts';
import { testConfiguration } from './planning/test-configuration.ts';
import { inheritSockets } from './succession/held-sockets.ts';
import { keeper } from './succession/keeper-link.ts';
import { cleanUpAfterCrash } from './succession/survivors.ts';
import { supervise } from './supervise.ts';

process.on('SIGUSR1', () => {});

const tell = (reply: Reply<SupervisorCommandAnswers[SupervisorCommand['name']]>) => sendOn(parentChannel, reply);

/** Otherwise the start would succeed, and each program would fail later. */
async function checkIdCalls(): Promise<void> {
  if (isRoot) idCalls();
}

async function serve(start: StartMessage): Promise<number> {
  inheritSockets(start.sockets);
  keeper.connect(parentChannel, start.keeper);
  const ending = await checkIdCalls()
    .then(() => supervise(start))
    .catch((error) => ({
      hasLeft: true,
      error: messageWithHint(error),
      leaving: error instanceof AlreadyRunning,
    }));
  void keeper.tell({ type: 'ended', ...ending });
  await keeper.confirm();
  return ending.error ? 1 : 0;
}

async function runCommand({ name, options }: SupervisorCommand): Promise<number> {
  try {
    await tell({
      answer: await (name === 'test'
        ? checkIdCalls().then(() => testConfiguration(options))
        : cleanUpAfterCrash(options).then(() => null)),
    });
    return 0;
  } catch (error) {
    await tell({ error: messageWithHint(error) });
    return 1;
  }
}

// Not by a promise: the keeper's next messages may follow in the same tick.
process.once('message', async (task: StartMessage | SupervisorCommand) =>
  process.exit(await (task.name === 'serve' ? serve(task) : runCommand(task))),
);
