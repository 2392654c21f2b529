import { poolContext, poolSetup } from './pool-setup.ts';

/** The life of an on-demand backend. Connections wait outside while it has no worker. */
export const poolChart = (id: string) =>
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
        entry: 'watchTraffic',
        always: { guard: 'noneWanted', target: 'backingOff' },
        after: { stable: { actions: 'forgive' } },
        initial: 'busy',
        states: {
          busy: { on: { IDLE: 'idle' } },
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
