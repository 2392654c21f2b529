import { poolContext, poolSetup, stoppable } from './pool-setup.ts';

export const service = poolSetup.createMachine({
  id: 'service',
  description:
    "A site's PHP, or one of its servers or background workers. When the settings change, the old server serves until the new one is ready, however many tries that takes.",
  context: poolContext,
  initial: 'asleep',
  on: {
    ...stoppable.on,
    RESTART: { actions: 'outdate' },
  },
  states: {
    // Asking again on entry catches the connections that arrived in any other state.
    asleep: { entry: 'watchTraffic', always: { guard: 'neverSleeps', target: 'starting' }, on: { DEMAND: 'starting' } },
    starting: {
      initial: 'makingWay',
      states: {
        // Two runs of a background worker would do its work twice.
        makingWay: {
          always: [
            { guard: 'maySpawn', target: 'launching' },
            { guard: 'someWanted', actions: { type: 'dismiss', params: 'STOP' } },
          ],
        },
        launching: {
          entry: 'spawnWorker',
          always: [
            { guard: 'newestFailed', target: '#service.backingOff' },
            { guard: 'isOutdated', target: 'makingWay', actions: 'retireNewest' },
          ],
          on: { WORKER_SERVING: { target: '#service.running', actions: 'retireOlder' } },
        },
      },
    },
    running: {
      always: [
        { guard: 'noneWanted', target: 'backingOff' },
        { guard: 'isOutdated', target: 'starting' },
      ],
      after: { stable: { actions: 'resetBackOff' } },
      initial: 'busy',
      states: {
        busy: { entry: 'watchTraffic', on: { IDLE: { guard: 'maySleep', target: 'idle' } } },
        idle: { on: { BUSY: 'busy', CROWDED: 'done' }, after: { idle: 'done' } },
        done: { type: 'final' },
      },
      onDone: { target: 'asleep', actions: ['resetBackOff', { type: 'dismiss', params: 'RETIRE' }] },
    },
    backingOff: {
      always: { guard: 'isOutdated', target: 'starting' },
      after: { backOff: 'starting' },
    },
    ...stoppable.states,
  },
});
