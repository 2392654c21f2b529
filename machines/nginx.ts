import { assign, sendParent, setup } from 'xstate';
import { pendingCallback, pendingPromise, reasonOf, stepsOf } from './children.ts';
import { limitsMs, type ProcessEvent, type ProcessOrder } from './effects.ts';
import {
  aliveParts,
  countFailure,
  killFor,
  type ProcessContext,
  processActions,
  processContext,
  processDelays,
} from './process-lifecycle.ts';
import { processTable } from './process-table.ts';

interface Context extends ProcessContext {
  /** The generation that nginx last served, and so the one to come back to. Generations count from 1; 0 is none. */
  served: number;
  /** The generation asked for and not yet answered. */
  wanted: number;
  needsRestart: boolean;
  /** The generation that the running process was started with. */
  launched: number;
  graceMs: number;
}

type Event =
  | ProcessEvent
  | { type: 'LOAD'; generation: number; needsRestart: boolean }
  | { type: 'STOP'; graceMs: number }
  | { type: 'KILL' };

export type NginxNews =
  | { type: 'NGINX_LOADED' }
  | { type: 'NGINX_REFUSED'; reason: string }
  /** A configuration that once worked no longer starts; a fresh one may. */
  | { type: 'NGINX_STUCK' };

const steps = stepsOf<Context, Event>();
const alive = aliveParts('nginx', 'grace', 'unkillable');

const errorOf = ({ event }: { event: { error: unknown } }) => reasonOf(event.error);

/** Either way of loading a generation into a running nginx. */
const load = {
  input: ({ context }: { context: Context }) => context.wanted,
  onError: { target: 'running', actions: { type: 'refuse', params: errorOf } },
} as const;

const serve = [{ guard: 'launchedWanted', target: 'running', actions: 'confirm' }, { target: 'running' }] as const;
const inTime = { loadLimit: killFor('it did not load a configuration in time') };

export const nginx = setup({
  types: { context: {} as Context, events: {} as Event },
  actors: {
    process: pendingCallback<ProcessOrder, number>(),
    reload: pendingPromise<void, number>(),
    replace: pendingPromise<void, number>(),
    takeOver: pendingPromise<void, number>(),
  },
  guards: {
    loadWanted: ({ context }) => context.wanted !== 0,
    restartWanted: ({ context }) => context.wanted !== 0 && context.needsRestart,
    launchedWanted: ({ context }) => context.launched === context.wanted,
    launchedServed: ({ context }) => context.launched === context.served,
    hasPredecessor: ({ event }) => event.type === 'READY' && event.hasPredecessor === true,
    wasFailing: ({ context }) => context.restarts.streak > 0,
    neverServed: ({ context }) => context.served === 0,
  },
  actions: {
    ...processActions<Context, Event>(),
    confirm: steps(({ context, enqueue }) => {
      enqueue.sendParent({ type: 'NGINX_LOADED' } satisfies NginxNews);
      enqueue.assign({ served: context.wanted, wanted: 0 });
    }),
    refuse: steps(({ enqueue }, reason: string) => {
      enqueue.sendParent({ type: 'NGINX_REFUSED', reason } satisfies NginxNews);
      enqueue.assign({ wanted: 0 });
    }),
  },
  delays: { ...processDelays, startLimit: 120_000, loadLimit: limitsMs.load, grace: ({ context }) => context.graceMs },
}).createMachine({
  id: 'nginx',
  description: processTable.nginx.description,
  context: { ...processContext('nginx'), served: 0, wanted: 0, needsRestart: false, launched: 0, graceMs: 0 },
  initial: 'idle',
  on: {
    LOAD: { actions: assign(({ event }) => ({ wanted: event.generation, needsRestart: event.needsRestart })) },
    STOP: '.stopped',
    KILL: '.stopped',
  },
  states: {
    idle: { always: { guard: 'loadWanted', target: 'alive' } },
    alive: {
      entry: ['clearFault', assign({ launched: ({ context }) => context.wanted || context.served })],
      exit: 'clearPid',
      invoke: { id: 'process', src: 'process', input: ({ context }) => context.launched },
      initial: 'starting',
      on: {
        ...alive.on,
        EXITED: [
          {
            guard: 'launchedWanted',
            target: 'rollingBack',
            actions: { type: 'refuse', params: ({ context, event }) => context.fault ?? event.reason },
          },
          { target: 'backingOff', actions: countFailure },
        ],
        STOP: { target: '.stopping', actions: assign({ graceMs: ({ event }) => event.graceMs }) },
      },
      states: {
        starting: {
          on: {
            READY: [{ guard: 'hasPredecessor', target: 'takingOver' }, ...serve],
            EXITED: {
              guard: 'launchedServed',
              target: '#nginx.backingOff',
              actions: [countFailure, sendParent({ type: 'NGINX_STUCK' })],
            },
          },
          after: { startLimit: killFor('it did not start in time') },
        },
        running: {
          always: [
            { guard: 'restartWanted', target: 'replacing' },
            { guard: 'loadWanted', target: 'reloading' },
          ],
        },
        reloading: {
          invoke: { src: 'reload', ...load, onDone: { target: 'running', actions: 'confirm' } },
          after: inTime,
        },
        // A second master starts on the same sockets.
        replacing: {
          invoke: {
            src: 'replace',
            ...load,
            onDone: { target: 'takingOver', actions: assign({ launched: ({ context }) => context.wanted }) },
          },
          after: inTime,
        },
        // The new master serves, and the one before it still accepts too.
        takingOver: {
          invoke: {
            src: 'takeOver',
            input: ({ context }) => context.launched,
            onDone: serve,
            onError: { target: 'killing', actions: { type: 'blame', params: errorOf } },
          },
          after: inTime,
        },
        ...alive.states,
      },
      after: { stable: { actions: 'resetBackOff' } },
    },
    rollingBack: {
      always: [
        { guard: 'neverServed', target: 'idle' },
        { guard: 'wasFailing', target: 'backingOff' },
        { target: 'alive' },
      ],
    },
    backingOff: {
      entry: 'reportFailure',
      always: { guard: 'loadWanted', target: 'alive' },
      after: { backOff: 'alive' },
    },
    stopped: { type: 'final' },
  },
});
