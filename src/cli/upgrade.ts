import { readFileSync } from 'node:fs';
import type { Outcome } from '../contracts/control.ts';
import type { Installation, Options } from '../contracts/options.ts';
import type { Status } from '../contracts/status.ts';
import { Failure, messageOf, UsageError } from '../errors/failure.ts';
import { removeOtherCopies } from '../installation/copies.ts';
import { tryLock } from '../os/lock.ts';
import { poll } from '../os/poll.ts';
import { isAlive, sendSignal } from '../os/processes.ts';
import { type Layout, layoutOf } from '../storage/layout.ts';
import { ask } from './ask.ts';
import { askSupervisor } from './control-client.ts';
import { copyInstallation } from './copy-installation.ts';
import { runKeeper, runSupervisorCommand } from './launch.ts';
import { notRunning } from './observe.ts';
import type { Command } from './parse-command.ts';
import { complain, printOutcome } from './print.ts';
import { tryPrograms } from './try-programs.ts';

const cannotStart = (why: string) =>
  new Failure(`The installed jsite cannot start, so the running one goes on: ${why}`);

/** How long a jsite without a keeper may finish its requests, while new ones are refused. */
const gapMs = 1000;

/** A jsite from before there was a keeper can only be quit. */
async function restart(command: Command, { pid }: Status, options: Options, installation: Installation) {
  if (readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0').includes('--foreground')) {
    throw new Failure(
      'The running jsite is too old to be upgraded in the foreground. Restart it once, as with "systemctl restart jsite".',
    );
  }
  const supervisor = await ask(command, { type: 'quit' });
  const isGone = () => !supervisor || !isAlive(supervisor);
  const stillListens = () =>
    askSupervisor(options.runFolder, { type: 'status' }).then(
      ({ nginx }) => nginx.state === 'running',
      () => false,
    );
  await poll(async () => !(await stillListens()), Number.POSITIVE_INFINITY);
  // A signal during a quit cuts its waits short.
  if (!(await poll(isGone, gapMs))) sendSignal(pid, 'SIGTERM');
  await poll(isGone, Number.POSITIVE_INFINITY);
  return runKeeper({ installation, options, foreground: false });
}

/** The status, once neither the supervisor nor the keeper is in the middle of a start. */
async function settledStatus(command: Command): Promise<Status | undefined> {
  let status: Status | undefined;
  await poll(async () => {
    status = await ask(command, { type: 'status' });
    return status?.state !== 'starting' && (status?.state !== 'running' || status.keeper?.state !== 'starting');
  }, Number.POSITIVE_INFINITY);
  return status;
}

async function handOver(command: Command, { code }: Layout, installation: Installation): Promise<Outcome> {
  const leaving = await ask(command, { type: 'upgrade', installation });
  await poll(() => !leaving || !isAlive(leaving), Number.POSITIVE_INFINITY);
  const status = await settledStatus(command);
  if (!status) throw new Failure('No jsite runs after the upgrade. "jsite --status" says why.');
  if (status.keeper.reason) throw cannotStart(status.keeper.reason);
  removeOtherCopies(code, installation.folder);
  return { ...status, defaultUrls: status.urls, dashboard: status.dashboard ?? undefined };
}

/** Replaces the running jsite by the one that this command belongs to. */
export async function upgrade(asked: Command): Promise<void> {
  const options = await ask(asked, { type: 'options' });
  if (!options) return notRunning(asked, complain);
  // Between two supervisors only the instance's state folder shows that it runs, and this shell's default may differ.
  const command = { ...asked, defaults: options };
  if (JSON.stringify({ ...options, ...command.given }) !== JSON.stringify(options))
    throw new UsageError(
      '--upgrade keeps the running addresses and options. Change them by a reload, before or after.',
    );

  const layout = layoutOf(options);
  // One at a time, since each removes the copies of the others.
  await poll(() => tryLock(layout.upgradeLock) !== undefined, Number.POSITIVE_INFINITY);
  const status = await settledStatus(command);
  if (!status) return notRunning(command, complain);
  const installation = copyInstallation(options);
  await runSupervisorCommand('test', options, installation)
    .then(() => tryPrograms(installation))
    .catch((error) => Promise.reject(cannotStart(messageOf(error))));
  const outcome = await (status.keeper
    ? handOver(command, layout, installation)
    : restart(command, status, options, installation));
  printOutcome(outcome);
}
