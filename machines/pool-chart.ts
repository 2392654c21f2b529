import { poolContext, poolSetup } from './pool-setup.ts';

const resizing = { resizing: { after: { settle: 'busy' } } } as const;
const onStrain = {
  SATURATED: { guard: 'mayGrow', target: 'resizing', actions: 'hire' },
  SLACK: { guard: 'hasSeveral', target: 'resizing', actions: 'retireNewest' },
} as const;

/** The life of an on-demand backend. Connections wait outside while it has no worker. */
export const poolChart = (id: string, { grows }: { grows: boolean }) =>
  poolSetup.createMachine({
    id,
    context: poolContext,
    initial: 'asleep',
    on: {
      UPDATE: { actions: 'update' },
      STOP: '.stopping',
      KILL: { target: '.stopping', actions: { type: 'dismiss', params: 'KILL' } },
      'xstate.done.actor.*': { actions: 'bury' },
      'xstate.error.actor.*': { actions: 'bury' },
    },
    states: {
      // Asking again on entry catches the connections that arrived in any other state.
      asleep: { entry: 'watchTraffic', on: { DEMAND: 'waking' } },
      waking: {
        entry: 'hire',
        always: { guard: 'noneWanted', target: 'backingOff' },
        on: { WORKER_SERVING: 'awake' },
      },
      awake: {
        always: { guard: 'noneWanted', target: 'backingOff' },
        after: { stable: { actions: 'forgive' } },
        initial: 'busy',
        states: {
          busy: { entry: 'watchTraffic', on: { IDLE: 'idle', ...(grows && onStrain) } },
          ...(grows && resizing),
          idle: { on: { BUSY: 'busy' }, after: { idle: 'done' } },
          done: { type: 'final' },
        },
        onDone: { target: 'asleep', actions: ['forgive', { type: 'dismiss', params: 'RETIRE' }] },
      },
      backingOff: { after: { backOff: 'waking' } },
      stopping: {
        entry: { type: 'dismiss', params: 'STOP' },
        always: { guard: 'noneLeft', target: 'stopped' },
      },
      stopped: { type: 'final' },
    },
  });
