import type { AnyActorRef, AnyMachineSnapshot, StateValue } from 'xstate';
import { isMachineSnapshot } from 'xstate';
import { siteNameOf } from '../../../machines/effects.ts';
import type { Restarts } from '../../../machines/restart-policy.ts';
import { sitePrefix } from '../../../machines/supervisor-setup.ts';

/** All that is shown of an actor. The rest of its context never leaves the supervisor. */
export interface ActorView {
  /** Its ancestors' ids and its own, joined by slashes. */
  actor: string;
  machine: string;
  site: string | null;
  /** Such as `alive.running`. Parallel states are joined by spaces. */
  state: string;
  pid: number | null;
  program: string | null;
  /** Why it last failed. */
  reason: string | null;
}

interface Shown {
  pid?: number | null;
  program?: string;
  reason?: string | null;
  restarts?: Restarts;
}

const leavesOf = (value: StateValue = ''): string[] =>
  typeof value === 'string'
    ? [value]
    : Object.entries(value).flatMap(([name, inner]) =>
        leavesOf(inner).map((leaf) => (leaf ? `${name}.${leaf}` : name)),
      );

export const stateOf = ({ value }: AnyMachineSnapshot) => leavesOf(value).join(' ');

const idsOf = ({ id, _parent }: AnyActorRef): string[] => (_parent ? [...idsOf(_parent), id] : ['supervisor']);

export function viewOf(actor: AnyActorRef, snapshot: AnyMachineSnapshot): ActorView {
  const ids = idsOf(actor);
  const { pid, program, reason, restarts } = snapshot.context as Shown;
  return {
    actor: ids.join('/'),
    machine: snapshot.machine.id,
    site: ids[1]?.startsWith(sitePrefix) ? siteNameOf(ids[1].slice(sitePrefix.length)) : null,
    state: stateOf(snapshot),
    pid: pid ?? null,
    program: program ?? null,
    reason: restarts?.reason ?? reason ?? null,
  };
}

/** An actor and all the living machines below it, parents first. */
export function treeOf(actor: AnyActorRef | undefined): { ref: AnyActorRef; view: ActorView }[] {
  const snapshot: unknown = actor?.getSnapshot();
  if (!actor || !isMachineSnapshot(snapshot) || snapshot.status !== 'active') return [];
  return [
    { ref: actor, view: viewOf(actor, snapshot) },
    ...Object.values<AnyActorRef | undefined>(snapshot.children).flatMap(treeOf),
  ];
}
