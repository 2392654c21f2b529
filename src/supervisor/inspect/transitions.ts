import { type AnyActorRef, type InspectionEvent, isMachineSnapshot, type Subscription } from 'xstate';
import type { ActorView, Transition } from '../../contracts/transitions.ts';
import { arrowIdOf } from '../../diagram/chart.ts';
import { transitionsTakenIn } from '../../os/internals.ts';
import { stateOf, viewOf } from './actor-view.ts';

const gatherMs = 100;

function causeOf(type: string): string {
  const [, kind, name = ''] = /^xstate\.(after|done\.actor|error\.actor|done\.state|init|stop)\.?(.*)/.exec(type) ?? [];
  if (!kind) return type;
  if (kind === 'after') return `after ${name.split('.')[0]}`;
  // An invoked actor's id is a number and then its state's id.
  const subject = /^\d+\./.test(name) || kind === 'done.state' ? name.split('.').at(-1) : name;
  return { init: 'created', stop: 'stopped' }[kind] ?? `${subject} ${kind.startsWith('done') ? 'done' : 'failed'}`;
}

/** Tells of the tree's changes of state, in batches. The tree is inspected only while somebody follows. */
export class Transitions {
  readonly #root: AnyActorRef;
  readonly #onError: (error: unknown) => void;
  readonly #followers = new Set<(batch: Transition[]) => void>();
  #states = new WeakMap<AnyActorRef, string>();
  #subscription: Subscription | undefined;
  #batch: Transition[] = [];

  constructor(root: AnyActorRef, onError: (error: unknown) => void) {
    this.#root = root;
    this.#onError = onError;
  }

  /** Returns the function that ends the following. */
  follow(take: (batch: Transition[]) => void): () => void {
    this.flush();
    this.#followers.add(take);
    this.#subscription ??= this.#root.system.inspect((event) => {
      // An inspector that throws would crash the actor.
      try {
        this.#inspect(event);
      } catch (error) {
        this.#onError(error);
      }
    });
    return () => {
      if (!this.#followers.delete(take) || this.#followers.size > 0) return;
      this.#subscription?.unsubscribe();
      this.#subscription = undefined;
      this.#states = new WeakMap();
    };
  }

  flush(): void {
    const batch = this.#batch.splice(0);
    if (batch.length > 0) for (const take of this.#followers) take(batch);
  }

  /** For an actor in another process, of which only the states are known. */
  addReported(from: ActorView, { state: to, ...view }: ActorView): void {
    if (this.#followers.size > 0)
      this.#add({ ...view, event: 'its report', from: from.state, to, ended: false, arrows: [] });
  }

  #add(transition: Omit<Transition, 'time'>): void {
    if (this.#batch.push({ time: new Date().toISOString(), ...transition }) === 1)
      setTimeout(() => this.flush(), gatherMs);
  }

  #inspect(seen: InspectionEvent): void {
    if (seen.type !== '@xstate.microstep' && seen.type !== '@xstate.snapshot') return;
    const { event, snapshot } = seen;
    const actor = seen.actorRef as AnyActorRef;
    const isNew = event.type === 'xstate.init';
    // An actor's first steps come before it has started, and its first snapshot sums them up.
    if (!isMachineSnapshot(snapshot) || isNew !== (seen.type === '@xstate.snapshot')) return;
    const from = isNew ? null : (this.#states.get(actor) ?? stateOf(actor.getSnapshot()));
    const isAtEnd = snapshot.status !== 'active';
    if (stateOf(snapshot) === from && !isAtEnd) return;

    const { state: to, ...view } = viewOf(actor, snapshot);
    this.#states.set(actor, to);
    const taken = seen.type === '@xstate.microstep' ? transitionsTakenIn(seen) : [];
    const reason = 'reason' in event ? String(event.reason) : view.reason;
    const arrows = taken.filter(({ target }) => target).map(arrowIdOf);
    this.#add({ ...view, event: causeOf(event.type), from, to, reason, ended: isAtEnd, arrows });
  }
}
