import { fork } from 'node:child_process';
import { join } from 'node:path';
import type { Outcome, Reply, SupervisorCommand, SupervisorCommandAnswers } from '../contracts/control.ts';
import { type KeeperConfig, supervisorFile } from '../contracts/keeper.ts';
import type { Installation, Options } from '../contracts/options.ts';
import { Failure } from '../errors/failure.ts';
import { withoutIoUring } from '../os/id-calls.ts';
import { unwrap } from './control-client.ts';
import { installed } from './copy-installation.ts';

/** Starts one of jsite's processes, tells it one thing, and gives its answer. */
async function launch<Answer>(
  name: 'keeper' | 'supervisor',
  { folder }: Installation,
  message: KeeperConfig | SupervisorCommand,
) {
  // Not through execa: loading it would take longer than all else that this process does.
  const child = fork(join(folder, name === 'keeper' ? 'keeper.js' : supervisorFile), {
    detached: true,
    env: { ...process.env, ...withoutIoUring },
    stdio: ['ignore', 'ignore', name === 'keeper' ? 'ignore' : 'pipe', 'ipc'],
    execArgv: [],
  });
  let stderr = '';
  child.stderr?.setEncoding('utf8').on('data', (text: string) => {
    stderr = (stderr + text).slice(-2000);
  });
  const exited = new Promise((resolve) => child.once('close', resolve).once('error', resolve));
  child.send(message);
  const reply = await Promise.race([
    new Promise<Reply<Answer>>((resolve) => child.once('message', resolve)),
    exited.then(() => {
      const cause = /^\w*Error\b.*/m.exec(stderr)?.[0] ?? 'Try --foreground to see why.';
      throw new Failure(`The ${name} died as it started. ${cause}`);
    }),
  ]);
  if ('error' in reply || name !== 'keeper') await exited;
  else child.disconnect();
  child.unref();
  return unwrap(reply);
}

/** Starts an instance in the background, and returns once it serves. */
export const runKeeper = (config: KeeperConfig) => launch<Outcome>('keeper', config.installation, config);

/** Starts a supervisor that does one thing and ends. */
export function runSupervisorCommand<Name extends SupervisorCommand['name']>(
  name: Name,
  options: Options,
  installation = installed,
) {
  return launch<SupervisorCommandAnswers[Name]>('supervisor', installation, { name, options });
}
