import { sendParent, setup } from 'xstate';
import { pendingCallback } from './children.ts';
import type { DemandEvent, ProcessEvent, ProcessOrder } from './effects.ts';
import {
  aliveParts,
  countFailure,
  killFor,
  order,
  type ProcessContext,
  processActions,
  processContext,
  processDelays,
} from './process-lifecycle.ts';
import { type HelperName, helperNames, rowOf } from './process-table.ts';

type Event = ProcessEvent | ProcessOrder | DemandEvent;

const helperSetup = setup({
  types: { context: {} as ProcessContext & { name: HelperName }, events: {} as Event },
  actors: { process: pendingCallback<ProcessOrder, HelperName>() },
  actions: {
    ...processActions<ProcessContext & { name: HelperName }, Event>(),
    announce: sendParent({ type: 'TEXT_SETTLED' }),
    watchDemand: () => {},
  },
  delays: {
    ...processDelays,
    startLimit: 10_000,
    stopLimit: 2000,
    // Short, since a file system that never answers can make a process unkillable, and work waits for its successor.
    stuck: 250,
  },
});

function helperChart(name: HelperName) {
  const { description, runs } = rowOf(name);
  const onDemand = runs === 'onDemand';
  const alive = aliveParts(name, 'stopLimit', onDemand ? 'stuck' : 'unkillable');
  const [initial, announce] = onDemand ? ['asleep', []] : ['alive', ['announce'] as const];
  return helperSetup.createMachine({
    id: name,
    description,
    context: { ...processContext(name), name },
    initial,
    on: { STOP: '.stopped', KILL: '.stopped' },
    states: {
      // Asking again on entry catches the work that came in any other state.
      ...(onDemand && { asleep: { entry: 'watchDemand', on: { DEMAND: 'alive', IDLE: { actions: 'resetBackOff' } } } }),
      alive: {
        entry: 'clearFault',
        exit: 'clearPid',
        invoke: { id: 'process', src: 'process', input: name },
        initial: onDemand ? 'running' : 'starting',
        on: { ...alive.on, STOP: '.stopping', EXITED: { target: 'backingOff', actions: countFailure } },
        states: {
          ...(!onDemand && {
            starting: { on: { READY: 'running' }, after: { startLimit: killFor('it did not become ready in time') } },
          }),
          running: {
            entry: announce,
            on: onDemand ? { IDLE: { target: 'leaving', actions: 'resetBackOff' } } : {},
            after: { stable: { actions: 'resetBackOff' } },
          },
          ...(onDemand && {
            leaving: {
              entry: order('STOP'),
              on: { EXITED: `#${name}.asleep` },
              after: { stopLimit: killFor('it did not end') },
            },
          }),
          ...alive.states,
        },
      },
      backingOff: { entry: ['reportFailure', ...announce], after: { backOff: initial } },
      stopped: { type: 'final' },
    },
  });
}

export const helpers = Object.fromEntries(helperNames.map((name) => [name, helperChart(name)])) as Record<
  HelperName,
  ReturnType<typeof helperChart>
>;
