// The supervisor runs the actor tree and carries out its effects.
// Rights: root's, or those of whoever started jsite.
// Input: the command's requests, the administrator's settings, and checked reports from its own children.
import { once } from 'node:events';
import type { Errand, ErrandAnswers, Reply } from '../contracts/control.ts';
import { AlreadyRunning, messageWithHint } from '../os/failure.ts';
import { testConfiguration } from './planning/test-configuration.ts';
import { supervise } from './supervise.ts';
import { cleanUpAfterCrash } from './survivors.ts';

process.on('SIGUSR1', () => {});

function tell(reply: Reply<ErrandAnswers[Errand['name']]>): Promise<unknown> {
  return new Promise((resolve) =>
    process.connected ? process.send?.(reply, undefined, {}, resolve) : resolve(undefined),
  );
}

const [{ name, options }] = (await once(process, 'message')) as [Errand];
try {
  if (name === 'test') await tell({ answer: await testConfiguration(options) });
  else if (name === 'cleanUp') await cleanUpAfterCrash(options).then(() => tell({ answer: null }));
  else {
    await supervise(options, false, (answer) => tell({ answer }));
    await tell({ error: 'jsite was told to quit before it had started.' });
  }
  process.exit(0);
} catch (error) {
  await tell({ error: messageWithHint(error), leaving: error instanceof AlreadyRunning });
  process.exit(1);
}
