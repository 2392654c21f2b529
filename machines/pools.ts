import { poolContext, poolSetup, stoppable } from './pool-setup.ts';

const resizing = { resizing: { after: { settle: 'busy' } } } as const;
const onStrain = {
  SATURATED: { guard: 'mayGrow', target: 'resizing', actions: 'spawnWorker' },
  SLACK: { guard: 'hasSeveral', target: 'resizing', actions: 'retireNewest' },
} as const;

const retireAll = { target: 'asleep', actions: { type: 'dismiss', params: 'RETIRE' } } as const;

/** The life of an on-demand backend. While it has no worker, connections wait in its socket's queue. */
const poolChart = (id: string, kind: 'cgi' | 'wsx', description: string) =>
  poolSetup.createMachine({
    id,
    description,
    context: poolContext,
    initial: 'asleep',
    // Sessions end as soon as a quit begins. Requests go on for as long as nginx has any.
    on: { ...stoppable.on, GRACE_OVER: stoppable.on.KILL, ...(kind === 'wsx' && { FINISH: '.stopping' }) },
    states: {
      // Asking again on entry catches the connections that arrived in any other state.
      asleep: { entry: 'watchTraffic', on: { DEMAND: 'waking' } },
      waking: {
        entry: 'spawnWorker',
        always: { guard: 'noneWanted', target: 'backingOff' },
        on: { WORKER_SERVING: 'awake', RESTART: retireAll },
      },
      awake: {
        always: { guard: 'noneWanted', target: 'backingOff' },
        after: { stable: { actions: 'resetBackOff' } },
        on: { RESTART: retireAll },
        initial: 'busy',
        states: {
          busy: { entry: 'watchTraffic', on: { IDLE: 'idle', ...(kind === 'cgi' && onStrain) } },
          ...(kind === 'cgi' && resizing),
          idle: { on: { BUSY: 'busy', CROWDED: 'done' }, after: { idle: 'done' } },
          done: { type: 'final' },
        },
        onDone: { target: 'asleep', actions: ['resetBackOff', { type: 'dismiss', params: 'RETIRE' }] },
      },
      backingOff: { after: { backOff: 'waking' } },
      ...stoppable.states,
    },
  });

export const cgiPool = poolChart(
  'cgiPool',
  'cgi',
  "A site's CGI workers, which run a program for each request. A busy site gets more than one.",
);

export const wsxHost = poolChart(
  'wsxHost',
  'wsx',
  "A site's WSX worker, apart from CGI so that a CGI crash ends no session.",
);
