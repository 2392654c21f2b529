import { poolContext, poolSetup, stoppable } from './pool-setup.ts';

export const service = poolSetup.createMachine({
  id: 'service',
  description:
    'A long-running server of a site. When its settings change, the old one serves until the new one is ready, however many tries that takes.',
  context: poolContext,
  initial: 'starting',
  on: {
    ...stoppable.on,
    RESTART: { actions: 'outdate' },
    // nginx waits for every connection before it ends, and a WebSocket has no end of its own.
    FINISH: { actions: 'hangUp' },
  },
  states: {
    starting: {
      entry: 'hire',
      always: [
        { guard: 'newestFailed', target: 'backingOff' },
        { guard: 'isOutdated', target: 'starting', reenter: true, actions: 'retireNewest' },
      ],
      on: { WORKER_SERVING: { target: 'running', actions: 'retireOlder' } },
    },
    running: {
      always: [
        { guard: 'noneWanted', target: 'backingOff' },
        { guard: 'isOutdated', target: 'starting' },
      ],
      after: { stable: { actions: 'forgive' } },
    },
    backingOff: {
      always: { guard: 'isOutdated', target: 'starting' },
      after: { backOff: 'starting' },
    },
    ...stoppable.states,
  },
});
