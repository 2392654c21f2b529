import { isDeepStrictEqual } from 'node:util';
import { createActor, fromCallback, fromPromise, toPromise } from 'xstate';
import { type KeeperOrder, keeper } from '../../machines/keeper.ts';
import { type Keep, quitSignals, reloadSignals } from '../contracts/keeper.ts';
import type { ProcessStatus } from '../contracts/status.ts';
import { notifySystemd } from '../os/notify-systemd.ts';
import { raiseOpenFileLimit } from '../os/open-file-limit.ts';
import { adoptOrphans, endAllDescendants } from '../os/orphans.ts';
import { type KeeperRecord, writeKeeperRecord } from '../storage/keeper-record.ts';
import { layoutOf } from '../storage/layout.ts';
import { Supervisors } from './supervisors.ts';

/** With --foreground the command loads this, and so becomes the keeper. */
export const keep: Keep = async (config, onServing) => {
  process.chdir('/');
  adoptOrphans({ reapsAll: true });
  raiseOpenFileLimit();

  const layout = layoutOf(config.options);
  const supervisors = new Supervisors(config, (outcome) => {
    notifySystemd('READY=1');
    if (outcome) onServing(outcome);
  });
  const actor = createActor(
    keeper.provide({
      actors: {
        supervisor: fromCallback<KeeperOrder, { isUpgrade: boolean }>(({ input, sendBack, receive }) =>
          receive(supervisors.launch(input.isUpgrade, sendBack)),
        ),
        clearUp: fromPromise(() => supervisors.clearUp()),
      },
      actions: { announceQuit: () => notifySystemd('STOPPING=1') },
    }),
  );
  let recorded: KeeperRecord | undefined;
  actor.subscribe(({ value, context: { hasServed, restarts } }) => {
    const state = typeof value === 'string' ? value : value.alive;
    const nextTry = state === 'backingOff' ? new Date(Date.now() + restarts.waitMs).toISOString() : null;
    const status: ProcessStatus = {
      state,
      pid: process.pid,
      restarts: restarts.count,
      reason: restarts.reason,
      nextTry,
    };
    supervisors.report(status);
    // Before that, the record may be that of another keeper, which has won the race to start.
    const record = hasServed ? { ...status, isStuck: state === 'backingOff' && supervisors.cannotStart } : undefined;
    if (record && !isDeepStrictEqual(record, recorded))
      recorded = writeKeeperRecord(layout, record) ? record : undefined;
  });
  for (const signal of reloadSignals) process.on(signal, () => actor.send({ type: 'RELOAD_SIGNAL', signal }));
  for (const signal of quitSignals) process.on(signal, () => actor.send({ type: 'QUIT_SIGNAL', signal }));

  const { failure } = await toPromise(actor.start());
  // What dead supervisors left has fallen to this process.
  await endAllDescendants();
  return failure === null ? undefined : { error: failure, leaving: supervisors.lostRace };
};
