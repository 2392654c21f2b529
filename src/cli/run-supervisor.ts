import { fork } from 'node:child_process';
import type { Errand, ErrandAnswers, Reply } from '../contracts/control.ts';
import type { Options } from '../contracts/options.ts';
import { Failure } from '../os/failure.ts';
import { installedFile } from '../os/installed-file.ts';
import { unwrap } from './control-client.ts';

/** Starts a supervisor for one errand and gives its answer. Only one that serves lives on after that. */
export async function runSupervisor<Name extends Errand['name']>(
  name: Name,
  options: Options,
): Promise<ErrandAnswers[Name]> {
  // Not through execa: loading it would take longer than all else that this process does.
  const child = fork(installedFile('supervisor.js'), { detached: true, stdio: 'ignore', execArgv: [] });
  const exited = new Promise((resolve) => child.once('close', resolve).once('error', resolve));
  child.send({ name, options } satisfies Errand);
  const reply = await Promise.race([
    new Promise<Reply<ErrandAnswers[Name]>>((resolve) => child.once('message', resolve)),
    exited.then(() => Promise.reject(new Failure('The supervisor died as it started. Try --foreground to see why.'))),
  ]);
  if ('error' in reply || name !== 'serve') await exited;
  else child.disconnect();
  child.unref();
  return unwrap(reply);
}
