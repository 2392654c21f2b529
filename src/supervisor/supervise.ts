import { chmodSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { createActor, toPromise } from 'xstate';
import { assemble } from '../../machines/assemble.ts';
import type { Outcome, Request } from '../control/protocol.ts';
import type { Respond } from '../control/server.ts';
import { AlreadyRunning, Failure } from '../errors/failure.ts';
import { tryLock } from '../os/lock.ts';
import { raiseOpenFileLimit } from '../os/open-file-limit.ts';
import { readProcess } from '../os/processes.ts';
import { adoptStrays } from '../os/strays.ts';
import { layoutOf } from '../settings/layout.ts';
import type { Options } from '../settings/options.ts';
import { createInstance } from './instance.ts';
import { createLog } from './logger.ts';
import { readStatus } from './read-status.ts';
import { RunFolder } from './run-folder.ts';

const signals = ['SIGHUP', 'SIGUSR1', 'SIGTERM', 'SIGINT', 'SIGQUIT'] as const;

/** Runs one instance until it has quit. `onServing` is called after the start and after each reload. */
export async function supervise(
  options: Options,
  foreground: boolean,
  onServing: (outcome: Outcome) => void,
): Promise<void> {
  process.umask(0o022);
  process.chdir('/');
  const layout = layoutOf(options);
  mkdirSync(layout.instance, { recursive: true });
  chmodSync(dirname(layout.instance), 0o711);
  mkdirSync(options.logDir, { recursive: true });
  // This lock lies outside the run folder, so it holds before the mount and after the folder's deletion.
  if (tryLock(layout.instanceLock) === undefined) throw new AlreadyRunning(options.runFolder);
  adoptStrays();
  raiseOpenFileLimit();

  const log = createLog(foreground ? undefined : layout.jsiteLog);
  const instance = createInstance(options, new RunFolder(options, handle), log, onServing);
  const root = createActor(assemble(instance.effects));
  let ticket = 0;

  function handle(request: Request, respond: Respond): void {
    const running = instance.configurations.options;
    if (request.type === 'status') respond({ answer: readStatus(root, instance) });
    else if (request.type === 'options') respond({ answer: running });
    else if (request.type === 'reload') {
      const { stateDir = running.stateDir, logDir = running.logDir } = request.options;
      if (stateDir !== running.stateDir || logDir !== running.logDir) {
        respond({ error: '--state-dir and --log-dir cannot change while jsite runs. Quit it with -q first.' });
        return;
      }
      instance.requests.set(++ticket, { options: request.options, respond });
      root.send({ type: 'RELOAD', ticket });
    } else {
      respond({ answer: { pid: process.pid, started: readProcess(process.pid)?.started ?? 0 } });
      log.info('Quitting');
      root.send({ type: 'QUIT' });
    }
  }

  for (const signal of signals) {
    process.on(signal, () => {
      log.info({ signal }, `Got ${signal}`);
      root.send({ type: signal });
    });
  }
  // One bug in a callback must not take every site's programs down with it.
  process.on('uncaughtException', (error) => instance.effects.reportDefect('the supervisor', error));
  process.stdout.on('error', () => {});

  const { failure } = await toPromise(root.start());
  if (failure === null) log.info('Stopped');
  else {
    if (!foreground) log.error(failure);
    throw new Failure(failure);
  }
}
