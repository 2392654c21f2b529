import { assign, enqueueActions, sendParent, sendTo, setup, stopChild } from 'xstate';
import { type ChildCrashed, type ChildDone, pendingCallback, unkillableAfterMs } from './children.ts';
import {
  isServiceKind,
  limitsMs,
  replacedLimitMs,
  serviceStartLimitMs,
  type WorkerEvent,
  type WorkerOrder,
  type WorkerPlan,
} from './effects.ts';
import { processTable } from './process-table.ts';
import { wsxSession } from './wsx-session.ts';

interface Context extends WorkerPlan {
  pid: number | null;
  graceMs: number;
  reason: string | null;
  /** What seems to keep its service from being ready. */
  doubt: string | null;
}

type Event =
  | WorkerEvent
  | Extract<WorkerOrder, { type: 'ORDER' }>
  /** Take no more connections, and finish the others however long they take. */
  | { type: 'RETIRE' }
  | { type: 'STOP'; graceMs: number }
  | { type: 'KILL' }
  | ChildDone
  | ChildCrashed;

export type WorkerDone = ChildDone<{ reason: string }>;
export type WorkerServing = { type: 'WORKER_SERVING'; worker: string };

const sessionPrefix = 'session-';
const tendsService = ({ kind }: WorkerPlan) => isServiceKind(kind);
const blame = (reason: string) => ({ type: 'blame' as const, params: reason });

export const worker = setup({
  types: {
    input: {} as WorkerPlan,
    context: {} as Context,
    events: {} as Event,
    output: {} as WorkerDone['output'],
  },
  actors: { process: pendingCallback<WorkerOrder, WorkerPlan>(), wsxSession },
  guards: { tendsService: ({ context }) => tendsService(context) },
  actions: {
    order: sendTo('process', (_, type: 'ADMIT' | 'RETIRE' | 'STOP' | 'TERMINATE' | 'KILL') => ({ type })),
    passOn: sendTo('process', ({ event }) => event),
    blame: assign({ reason: ({ context }, reason: string) => context.reason ?? reason }),
    openSession: enqueueActions(({ event, enqueue }) => {
      if (event.type !== 'SESSION_OPENED') return;
      const { session, program, pid, members } = event;
      enqueue.spawnChild('wsxSession', { id: sessionPrefix + session, input: { session, program, pid, members } });
    }),
    tellSession: enqueueActions(({ event, self, enqueue }) => {
      const session = 'session' in event && self.getSnapshot().children[sessionPrefix + event.session];
      if (session) enqueue.sendTo(session, event);
    }),
    dismissSessions: enqueueActions(({ self, enqueue }) => {
      for (const [id, child] of Object.entries(self.getSnapshot().children)) {
        if (child && id.startsWith(sessionPrefix)) enqueue.sendTo(child, { type: 'GO_AWAY' });
      }
    }),
    reportDefect: (_, _crash: ChildCrashed) => {},
  },
  delays: {
    queueLimit: limitsMs.load,
    // A service's worker is ready only when the service is.
    startLimit: ({ context }) => (tendsService(context) ? serviceStartLimitMs : 10_000),
    silenceLimit: 8000,
    // Heartbeats may be waiting unread behind a stall of the supervisor's own.
    lastChance: 2000,
    grace: ({ context }) => context.graceMs,
    // A replaced service's event streams would otherwise keep it for ever.
    replacedLimit: replacedLimitMs,
    terminateWait: 2000,
    unkillable: unkillableAfterMs,
  },
}).createMachine({
  id: 'worker',
  description: processTable.worker.description,
  context: ({ input }) => ({ ...input, pid: null, graceMs: 0, reason: null, doubt: null }),
  output: ({ context }) => ({ reason: context.reason ?? 'it was stopped' }),
  initial: 'alive',
  states: {
    alive: {
      invoke: { id: 'process', src: 'process', input: ({ context: { site, kind } }) => ({ site, kind }) },
      initial: 'queued',
      on: {
        EXITED: { target: 'ended', actions: { type: 'blame', params: ({ event }) => event.reason } },
        FAULTY: { target: '.killing', actions: { type: 'blame', params: ({ event }) => event.reason } },
        RETIRE: '.killing',
        STOP: '.killing',
        KILL: '.killing',
        'xstate.done.actor.*': { actions: stopChild(({ event }) => event.actorId) },
        'xstate.error.actor.*': {
          target: '.killing',
          actions: [{ type: 'reportDefect', params: ({ event }) => event }, blame('jsite lost track of a session')],
        },
      },
      states: {
        // Only so many workers start at once.
        queued: {
          on: { SPAWNED: { target: 'starting', actions: assign({ pid: ({ event }) => event.pid }) } },
          after: { queueLimit: { target: 'killing', actions: blame('its turn to start did not come') } },
        },
        starting: {
          on: {
            READY: { target: 'running', actions: assign({ doubt: null }) },
            RETIRE: { guard: 'tendsService', target: 'callingOff' },
            STOP: { guard: 'tendsService', target: 'callingOff' },
            DOUBT: { actions: assign({ doubt: ({ event }) => event.reason }) },
          },
          after: {
            startLimit: {
              target: 'killing',
              actions: { type: 'blame', params: ({ context }) => context.doubt ?? 'it did not become ready in time' },
            },
          },
        },
        // A service may be at work before it is ready, so it too gets SIGTERM first.
        callingOff: {
          entry: { type: 'order', params: 'TERMINATE' },
          on: { RETIRE: {}, STOP: {} },
          after: { terminateWait: 'killing' },
        },
        running: {
          type: 'parallel',
          on: {
            RETIRE: {},
            STOP: {},
            SESSION_OPENED: { actions: 'openSession' },
            MEMBERS_CHANGED: { actions: 'tellSession' },
            SESSION_DISCONNECTED: { actions: 'tellSession' },
            SESSION_EXITED: { actions: 'tellSession' },
            SESSION_ENDED: { actions: 'tellSession' },
            ORDER: { actions: 'passOn' },
          },
          states: {
            duty: {
              initial: 'serving',
              states: {
                serving: {
                  entry: [
                    { type: 'order', params: 'ADMIT' },
                    sendParent(({ self }): WorkerServing => ({ type: 'WORKER_SERVING', worker: self.id })),
                  ],
                  on: {
                    RETIRE: 'retiring',
                    STOP: { target: 'stopping', actions: assign({ graceMs: ({ event }) => event.graceMs }) },
                  },
                },
                retiring: {
                  entry: { type: 'order', params: 'RETIRE' },
                  after: { replacedLimit: { guard: 'tendsService', target: 'terminating' } },
                  on: { STOP: { target: 'stopping', actions: assign({ graceMs: ({ event }) => event.graceMs }) } },
                },
                stopping: {
                  entry: ['dismissSessions', { type: 'order', params: 'STOP' }],
                  on: {
                    SESSION_OPENED: {
                      actions: [
                        'openSession',
                        sendTo(({ event }) => sessionPrefix + event.session, { type: 'GO_AWAY' }),
                      ],
                    },
                  },
                  after: { grace: 'terminating' },
                },
                terminating: {
                  entry: { type: 'order', params: 'TERMINATE' },
                  after: { terminateWait: '#worker.alive.killing' },
                },
              },
            },
            health: {
              initial: 'responsive',
              states: {
                responsive: {
                  on: { HEARTBEAT: { target: 'responsive', reenter: true } },
                  after: { silenceLimit: 'silent' },
                },
                silent: {
                  on: { HEARTBEAT: 'responsive' },
                  after: { lastChance: { target: '#worker.alive.killing', actions: blame('it stopped answering') } },
                },
              },
            },
          },
        },
        killing: {
          entry: { type: 'order', params: 'KILL' },
          on: { FAULTY: {}, RETIRE: {}, STOP: {}, KILL: {} },
          after: { unkillable: '#worker.ended' },
        },
      },
    },
    ended: { type: 'final' },
  },
});
