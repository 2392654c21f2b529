import { type ActorRefFrom, assign, setup } from 'xstate';
import { type ChildCrashed, killChildrenOf, reasonOf, stepsOf, without } from './children.ts';
import type { TrafficEvent, WorkerPlan } from './effects.ts';
import { afterFailure, afterStableRun, noRestarts, type Restarts, stableAfterMs } from './restart-policy.ts';
import { type WorkerDone, type WorkerServing, worker } from './worker.ts';

export interface PoolSettings {
  idleMs: number;
  graceMs: number;
  mostWorkers: number;
}

export type PoolInput = WorkerPlan & PoolSettings;

interface Context extends PoolInput {
  /** Every worker that has not ended. */
  workers: Record<string, ActorRefFrom<typeof worker>>;
  /** Those that should be running, oldest first. The end of any other is no failure. */
  wanted: string[];
  hired: number;
  restarts: Restarts;
}

type Event =
  | TrafficEvent
  | WorkerServing
  | WorkerDone
  | ChildCrashed
  | { type: 'UPDATE'; settings: PoolSettings }
  | { type: 'STOP' | 'KILL' };

export const poolContext = ({ input }: { input: PoolInput }): Context => ({
  ...input,
  workers: {},
  wanted: [],
  hired: 0,
  restarts: noRestarts,
});

const steps = stepsOf<Context, Event>();

/** The vocabulary that cgiPool and wsxHost share. */
export const poolSetup = setup({
  types: { input: {} as PoolInput, context: {} as Context, events: {} as Event },
  actors: { worker },
  guards: {
    noneWanted: ({ context }) => context.wanted.length === 0,
    mayGrow: ({ context }) => context.wanted.length < context.mostWorkers,
    hasSeveral: ({ context }) => context.wanted.length > 1,
    noneLeft: ({ context }) => Object.keys(context.workers).length === 0,
  },
  actions: {
    hire: assign(({ context: { site, kind, workers, wanted, hired }, spawn }) => {
      const id = `worker-${hired + 1}`;
      const child = spawn('worker', { id, input: { site, kind } });
      return { workers: { ...workers, [id]: child }, wanted: [...wanted, id], hired: hired + 1 };
    }),
    dismiss: steps(({ context, enqueue }, type: 'RETIRE' | 'STOP' | 'KILL') => {
      for (const child of Object.values(context.workers)) enqueue.sendTo(child, { type, graceMs: context.graceMs });
      enqueue.assign({ wanted: [] });
    }),
    retireNewest: steps(({ context: { workers, wanted }, enqueue }) => {
      const newest = workers[wanted.at(-1) ?? ''];
      if (newest) enqueue.sendTo(newest, { type: 'RETIRE' });
      enqueue.assign({ wanted: wanted.slice(0, -1) });
    }),
    /** Forgets a worker that ended or crashed, and counts a failure if it was wanted. */
    bury: steps(({ context, event, self, enqueue }) => {
      if (!('actorId' in event)) return;
      const { actorId } = event;
      if ('error' in event) {
        enqueue(() => killChildrenOf(context.workers[actorId]));
        enqueue({ type: 'reportDefect', params: event });
      }
      enqueue.stopChild(actorId);
      enqueue.assign({
        workers: without(context.workers, actorId),
        wanted: context.wanted.filter((id) => id !== actorId),
      });
      if (!context.wanted.includes(actorId)) return;
      const reason = 'error' in event ? reasonOf(event.error) : event.output.reason;
      enqueue.assign({ restarts: afterFailure(context.restarts, `${context.site} ${self.id}`, reason) });
      enqueue({ type: 'reportFailure' });
    }),
    update: assign(({ event }) => (event.type === 'UPDATE' ? event.settings : {})),
    forgive: assign({ restarts: ({ context }) => afterStableRun(context.restarts) }),
    watchTraffic: () => {},
    reportFailure: () => {},
    reportDefect: (_, _crash: ChildCrashed) => {},
  },
  delays: {
    idle: ({ context }) => context.idleMs,
    backOff: ({ context }) => context.restarts.waitMs,
    stable: stableAfterMs,
    // Long enough for the workers to measure their new loads.
    settle: 2000,
  },
});
