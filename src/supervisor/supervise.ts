import { chmodSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { createActor, toPromise } from 'xstate';
import { assemble } from '../../machines/assemble.ts';
import type { Outcome } from '../contracts/control.ts';
import { quitSignals, reloadSignals, type Signal, type StartMessage } from '../contracts/keeper.ts';
import { AlreadyRunning } from '../errors/failure.ts';
import { tryLock } from '../os/lock.ts';
import { raiseOpenFileLimit } from '../os/open-file-limit.ts';
import { adoptOrphans } from '../os/orphans.ts';
import { layoutOf } from '../storage/layout.ts';
import { type Controls, createControls } from './controls.ts';
import { Dashboard } from './dashboard/dashboard.ts';
import { Feed } from './dashboard/feed.ts';
import { certificateEffects } from './effects/certificates.ts';
import { childEffects } from './effects/children.ts';
import { reloadEffects } from './effects/reload.ts';
import { runFolderEffects } from './effects/run-folder.ts';
import { createInstance } from './instance.ts';
import { createLog } from './logger.ts';
import { createOwnersServer } from './owners/owners.ts';
import type { OwnersServer } from './owners/server.ts';
import { RunFolder } from './run-folder.ts';
import { keeper } from './succession/keeper-link.ts';

/** Runs until it has quit, or has left the instance to a successor. */
export async function supervise(start: StartMessage): Promise<{ hasLeft: boolean; error?: string }> {
  const { options, foreground } = start;
  process.umask(0o022);
  process.chdir('/');
  const layout = layoutOf(options);
  mkdirSync(layout.instance, { recursive: true });
  chmodSync(dirname(layout.instance), 0o711);
  mkdirSync(options.logDir, { recursive: true });
  // This lock lies outside the run folder, so it holds before the mount and after the folder's deletion.
  if (tryLock(layout.instanceLock) === undefined) throw new AlreadyRunning(options.runFolder);
  adoptOrphans();
  raiseOpenFileLimit();

  const log = createLog(foreground ? undefined : layout.jsiteLog);
  const runFolder = new RunFolder(
    options,
    (...request) => controls.handle(...request),
    (socket) => owners.accept(socket),
  );
  const dashboard = new Dashboard({
    openFeed: (send) => new Feed(controls, send),
    metrics: () => controls.metrics(),
    reload: (respond) => controls.reload({ options: {}, respond }),
    kill: (actor) => controls.kill(actor),
  });
  const instance = createInstance(start, runFolder, log, dashboard, () => controls.root);
  const announce = (outcome: Outcome, isFirst: boolean) => {
    // Never into the log file, which others may read.
    if (foreground && outcome.dashboard && !process.stdout.isTTY) log.info({ url: outcome.dashboard }, 'Dashboard');
    instance.succession.announce(outcome, isFirst);
  };
  const effects = {
    ...runFolderEffects(instance),
    ...reloadEffects(instance, announce),
    ...childEffects(instance),
    ...certificateEffects(instance),
  };
  const root = createActor(assemble(effects), { input: { isSuccessor: instance.succession.isSuccessor } });
  const controls: Controls = createControls(root, instance);
  const owners: OwnersServer = createOwnersServer(controls);

  const obey = (signal: Signal) => {
    log.info({ signal }, `Got ${signal}`);
    root.send({ type: signal });
  };
  for (const signal of [...reloadSignals, ...quitSignals]) process.on(signal, () => obey(signal));
  keeper.onSignal = obey;
  keeper.onLost = () => log.error(instance.succession.problems.join());
  // One bug in a callback must not take every site's programs down with it.
  process.on('uncaughtException', (error) => effects.reportDefect('the supervisor', error));
  process.stdout.on('error', () => {});

  const { failure } = await toPromise(root.start());
  controls.transitions.flush();
  const hasLeft = root.getSnapshot().matches('left');
  if (failure === null) log.info(hasLeft ? 'Handed over' : 'Stopped');
  // The command prints why a first start failed.
  else if (!foreground || hasLeft) log.error(failure);
  return { hasLeft, error: failure ?? undefined };
}
