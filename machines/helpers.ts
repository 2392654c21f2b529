import { assign, sendTo, setup } from 'xstate';
import { pendingCallback, unkillableAfterMs } from './children.ts';
import type { DemandEvent, HelperName, ProcessEvent, ProcessOrder } from './effects.ts';
import { afterFailure, afterKill, afterStableRun, noRestarts, type Restarts, stableAfterMs } from './restart-policy.ts';

interface Context {
  name: HelperName;
  pid: number | null;
  restarts: Restarts;
}

type Failed = { reason: string };

const order = (type: ProcessOrder['type']) => ({ type: 'order' as const, params: type });
const countFailure = { type: 'countFailure', params: ({ event }: { event: Failed }) => event } as const;

const helperSetup = setup({
  types: { context: {} as Context, events: {} as ProcessEvent | ProcessOrder | DemandEvent },
  actors: { process: pendingCallback<ProcessOrder, HelperName>() },
  actions: {
    order: sendTo('process', (_, type: ProcessOrder['type']) => ({ type })),
    countFailure: assign(({ context: { name, restarts }, event }, { reason }: Failed) => {
      const wasKilled = event.type === 'FAULTY' || (event.type === 'EXITED' && event.wasKilled);
      return { restarts: (wasKilled ? afterKill : afterFailure)(restarts, name, reason) };
    }),
    forgive: assign({ restarts: ({ context }) => afterStableRun(context.restarts) }),
    watchDemand: () => {},
    reportFailure: () => {},
  },
  delays: {
    stopLimit: 2000,
    // Short, since a file system that never answers can make a process unkillable, and work waits for its successor.
    stuck: 250,
    unkillable: unkillableAfterMs,
    stable: stableAfterMs,
    backOff: ({ context }) => context.restarts.waitMs,
  },
});

/** The life of a process that runs only while the supervisor has work for it. */
const helperChart = (name: HelperName, description: string) =>
  helperSetup.createMachine({
    id: name,
    description,
    context: { name, pid: null, restarts: noRestarts },
    initial: 'asleep',
    on: { STOP: '.stopped', KILL: '.stopped' },
    states: {
      // Asking again on entry catches the work that came in any other state.
      asleep: { entry: 'watchDemand', on: { DEMAND: 'alive', IDLE: { actions: 'forgive' } } },
      alive: {
        invoke: { id: 'process', src: 'process', input: name },
        exit: assign({ pid: null }),
        initial: 'running',
        on: {
          SPAWNED: { actions: assign({ pid: ({ event }) => event.pid }) },
          STOP: '.stopping',
          KILL: '.stopping.killing',
        },
        states: {
          running: {
            on: {
              IDLE: { target: 'leaving', actions: 'forgive' },
              FAULTY: { target: 'killing', actions: countFailure },
              EXITED: { target: `#${name}.backingOff`, actions: countFailure },
            },
            after: { stable: { actions: 'forgive' } },
          },
          leaving: {
            entry: order('STOP'),
            on: { EXITED: `#${name}.asleep` },
            after: {
              stopLimit: { target: 'killing', actions: { type: 'countFailure', params: { reason: 'it did not end' } } },
            },
          },
          killing: {
            entry: order('KILL'),
            on: { EXITED: `#${name}.backingOff` },
            after: { stuck: `#${name}.backingOff` },
          },
          stopping: {
            initial: 'asking',
            on: { EXITED: `#${name}.stopped`, STOP: {} },
            states: {
              asking: { entry: order('STOP'), after: { stopLimit: 'killing' } },
              killing: { entry: order('KILL'), after: { unkillable: `#${name}.stopped` } },
            },
          },
        },
      },
      backingOff: { entry: 'reportFailure', after: { backOff: 'asleep' } },
      stopped: { type: 'final' },
    },
  });

export const helpers = {
  planner: helperChart(
    'planner',
    'The process that reads the homes and compiles the sites. One that a site holds up is killed, and the next goes on without the file at fault.',
  ),
  clerk: helperChart('clerk', "The process that writes to the sites' error logs and watches the homes."),
  dashboardServer: helperChart(
    'dashboardServer',
    "The process that speaks the dashboard's HTTP, without root's rights, while somebody is connected.",
  ),
  acmeClient: helperChart(
    'acmeClient',
    "The process that talks to the certificate authority, without root's rights, while there is something to ask.",
  ),
} satisfies Record<HelperName, unknown>;
