import {
  type ActionFunction,
  type AnyActorRef,
  type EventObject,
  enqueueActions,
  fromCallback,
  fromPromise,
  type MachineContext,
  type ParameterizedObject,
} from 'xstate';

export type ChildDone<Output = unknown> = { type: `xstate.done.actor.${string}`; actorId: string; output: Output };
export type ChildCrashed = { type: `xstate.error.actor.${string}`; actorId: string; error: unknown };

/** How long a parent waits before it replaces a child that crashed. */
export const replaceAfterMs = 1000;

/** A process that outlives SIGKILL by this long is stuck in the kernel, and is not waited for. */
export const unkillableAfterMs = 5000;

/** Stands in for the exit of such a process. */
export const givenUp = { type: 'EXITED', reason: 'it could not be killed', wasKilled: true } as const;

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

interface Enqueue {
  (action: () => void): void;
  (action: { type: 'reportDefect'; params: ChildCrashed }): void;
}

/** A machine whose action threw leaves its children running. Each of them understands KILL. */
export function cleanUpIfCrashed(
  enqueue: Enqueue,
  event: ChildDone | ChildCrashed,
  child: AnyActorRef | undefined,
): void {
  if (!('error' in event)) return;
  enqueue(() => {
    const children: Record<string, AnyActorRef | undefined> = child?.getSnapshot().children ?? {};
    for (const each of Object.values(children)) each?.send({ type: 'KILL' });
  });
  enqueue({ type: 'reportDefect', params: event });
}

export function without<Value>(record: Record<string, Value>, key: string): Record<string, Value> {
  const { [key]: _removed, ...rest } = record;
  return rest;
}

/** Stands in for an effect until `assemble` provides it. */
export const pendingCallback = <Order extends EventObject, Input = undefined>() => fromCallback<Order, Input>(() => {});

export const pendingPromise = <Output = void, Input = undefined>() =>
  fromPromise<Output, Input>(() => new Promise(() => {}));

/** `enqueueActions` with its types fixed beforehand: left to inference, they erase the guards of the setup around them. */
export function stepsOf<Context extends MachineContext, Event extends EventObject>() {
  return <Params extends ParameterizedObject['params'] = undefined>(
    collect: Parameters<typeof enqueueActions<Context, Event, Params, Event>>[0],
  ) =>
    enqueueActions(collect) as unknown as ActionFunction<
      Context,
      Event,
      Event,
      Params,
      never,
      never,
      never,
      never,
      never
    >;
}
