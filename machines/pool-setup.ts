import { type ActorRefFrom, assign, setup } from 'xstate';
import { type ChildCrashed, cleanUpIfCrashed, reasonOf, stepsOf, without } from './children.ts';
import type { ServicePlan, TrafficEvent, WorkerPlan } from './effects.ts';
import { afterFailure, afterStableRun, noRestarts, type Restarts, stableAfterMs } from './restart-policy.ts';
import { type WorkerDone, type WorkerServing, worker } from './worker.ts';

interface PoolSettings extends ServicePlan {
  graceMs: number;
  mostWorkers: number;
}

type PoolInput = WorkerPlan & PoolSettings;

interface Context extends PoolInput {
  /** Every worker that has not ended. */
  workers: Record<string, ActorRefFrom<typeof worker>>;
  /** Those that should be running, oldest first. The end of any other is no failure. */
  wanted: string[];
  spawned: number;
  /** The revision that the newest worker was spawned for, or null once a restart has been asked for. */
  spawnedFor: string | null;
  restarts: Restarts;
}

type Event =
  | TrafficEvent
  | WorkerServing
  | WorkerDone
  | ChildCrashed
  | { type: 'UPDATE'; settings: PoolSettings }
  | { type: 'FINISH' | 'GRACE_OVER' | 'STOP' | 'KILL' };

export const poolContext = ({ input }: { input: PoolInput }): Context => ({
  ...input,
  workers: {},
  wanted: [],
  spawned: 0,
  spawnedFor: input.revision,
  restarts: noRestarts,
});

const steps = stepsOf<Context, Event>();

/** The vocabulary that cgiPool, wsxHost and service share. */
export const poolSetup = setup({
  types: { input: {} as PoolInput, context: {} as Context, events: {} as Event },
  actors: { worker },
  guards: {
    noneWanted: ({ context }) => context.wanted.length === 0,
    someWanted: ({ context }) => context.wanted.length > 0,
    maySpawn: ({ context }) => !context.runsAlone || Object.keys(context.workers).length === 0,
    maySleep: ({ context }) => context.idleMs !== null,
    neverSleeps: ({ context }) => context.idleMs === null,
    mayGrow: ({ context }) => context.wanted.length < context.mostWorkers,
    hasSeveral: ({ context }) => context.wanted.length > 1,
    newestFailed: ({ context }) => !context.wanted.includes(`worker-${context.spawned}`),
    isOutdated: ({ context }) => context.revision !== context.spawnedFor,
    noneLeft: ({ context }) => Object.keys(context.workers).length === 0,
  },
  actions: {
    spawnWorker: assign(({ context: { site, kind, workers, wanted, spawned, revision }, spawn }) => {
      const id = `worker-${spawned + 1}`;
      const child = spawn('worker', { id, input: { site, kind } });
      return {
        workers: { ...workers, [id]: child },
        wanted: [...wanted, id],
        spawned: spawned + 1,
        spawnedFor: revision,
      };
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
    retireOlder: steps(({ context: { workers, wanted }, enqueue }) => {
      for (const older of wanted.slice(0, -1).flatMap((id) => workers[id] ?? []))
        enqueue.sendTo(older, { type: 'RETIRE' });
      enqueue.assign({ wanted: wanted.slice(-1) });
    }),
    /** Forgets a worker that ended or crashed, and counts a failure if it was wanted. */
    reap: steps(({ context, event, self, enqueue }) => {
      if (!('actorId' in event)) return;
      const { actorId } = event;
      cleanUpIfCrashed(enqueue, event, context.workers[actorId]);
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
    outdate: assign({ spawnedFor: null }),
    resetBackOff: assign({ restarts: ({ context }) => afterStableRun(context.restarts) }),
    watchTraffic: () => {},
    reportFailure: () => {},
    reportDefect: (_, _crash: ChildCrashed) => {},
  },
  delays: {
    idle: ({ context }) => context.idleMs ?? 0,
    backOff: ({ context }) => context.restarts.waitMs,
    stable: stableAfterMs,
    // Long enough for the workers to measure their new loads.
    settle: 2000,
  },
});

/** What each of those charts does in any state, and how it ends. */
export const stoppable = {
  on: {
    UPDATE: { actions: 'update' },
    STOP: '.stopping',
    KILL: { target: '.stopping', actions: { type: 'dismiss', params: 'KILL' } },
    'xstate.done.actor.*': { actions: 'reap' },
    'xstate.error.actor.*': { actions: 'reap' },
  },
  states: {
    stopping: { entry: { type: 'dismiss', params: 'STOP' }, always: { guard: 'noneLeft', target: 'stopped' } },
    stopped: { type: 'final' },
  },
} as const;
