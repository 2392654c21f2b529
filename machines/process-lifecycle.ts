// What the chart of every supervised process has: how it fails, is killed, backs off and stops.
import type { EventObject } from 'xstate';
import { givenUp, stepsOf, unkillableAfterMs } from './children.ts';
import type { ProcessEvent, ProcessOrder } from './effects.ts';
import type { ProcessName } from './process-table.ts';
import { afterFailure, afterKill, afterStableRun, noRestarts, type Restarts, stableAfterMs } from './restart-policy.ts';

export interface ProcessContext {
  name: ProcessName;
  pid: number | null;
  /** Why jsite is killing it, which says more than its death by SIGKILL will. */
  fault: string | null;
  restarts: Restarts;
}

type Exited = Extract<ProcessEvent, { type: 'EXITED' }>;

export const processContext = (name: ProcessName): ProcessContext => ({
  name,
  pid: null,
  fault: null,
  restarts: noRestarts,
});

export function processActions<Context extends ProcessContext, Event extends EventObject>() {
  const steps = stepsOf<Context, Event>();
  const change = <Params extends NonNullable<unknown> | undefined = undefined>(
    changed: (context: Context, params: Params) => Partial<ProcessContext>,
  ) => steps<Params>(({ context, enqueue }, params) => enqueue.assign(changed(context, params) as Partial<Context>));
  return {
    order: steps<ProcessOrder['type']>(({ enqueue }, type) => enqueue.sendTo('process', { type })),
    giveUp: steps(({ enqueue }) => enqueue.raise(givenUp as EventObject as Event)),
    clearFault: change(() => ({ fault: null })),
    clearPid: change(() => ({ pid: null })),
    notePid: change((_, pid: number) => ({ pid })),
    blame: change((_, fault: string) => ({ fault })),
    countFailure: change(({ name, fault, restarts }, { reason, wasKilled }: Exited) => ({
      restarts: (wasKilled ? afterKill : afterFailure)(restarts, name, fault ?? reason),
    })),
    resetBackOff: change(({ restarts }) => ({ restarts: afterStableRun(restarts) })),
    reportFailure: () => {},
  };
}

export const processDelays = {
  unkillable: unkillableAfterMs,
  stable: stableAfterMs,
  backOff: ({ context }: { context: ProcessContext }) => context.restarts.waitMs,
};

export const order = (type: ProcessOrder['type']) => ({ type: 'order', params: type }) as const;
export const killFor = (reason: string) => ({ target: 'killing', actions: { type: 'blame', params: reason } }) as const;
export const countFailure = { type: 'countFailure', params: ({ event }: { event: Exited }) => event } as const;

/** The parts of `alive`. The chart names the delays that end the waits for a stop, and for the death of a faulty one. */
export const aliveParts = <Stop extends string, Kill extends string>(name: ProcessName, stop: Stop, kill: Kill) =>
  ({
    on: {
      SPAWNED: { actions: { type: 'notePid', params: ({ event }: { event: { pid: number } }) => event.pid } },
      FAULTY: {
        target: '.killing',
        actions: { type: 'blame', params: ({ event }: { event: { reason: string } }) => event.reason },
      },
      KILL: '.stopping.killing',
    },
    states: {
      killing: { entry: order('KILL'), after: { [kill]: { actions: 'giveUp' } } },
      stopping: {
        initial: 'asking',
        on: { EXITED: `#${name}.stopped`, FAULTY: '.killing', STOP: {} },
        states: {
          asking: { entry: order('STOP'), after: { [stop]: 'killing' } },
          killing: { entry: order('KILL'), after: { unkillable: `#${name}.stopped` } },
        },
      },
    },
  }) as const;
