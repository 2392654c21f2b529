import type { AnyActorRef, AnyMachineSnapshot, StateValue } from 'xstate';
import { isMachineSnapshot } from 'xstate';
import type { SitePlan } from '../../../machines/effects.ts';
import type { Restarts } from '../../../machines/restart-policy.ts';
import type { ActorView } from '../../contracts/transitions.ts';
import { parentOf } from '../../os/internals.ts';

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

function idsOf(actor: AnyActorRef): string[] {
  const parent = parentOf(actor);
  return parent ? [...idsOf(parent), actor.id] : ['supervisor'];
}

/** A site's name, from its own actor or the nearest one above. */
function siteOf(actor: AnyActorRef, { machine, context }: AnyMachineSnapshot): string | null {
  if (machine.id === 'site') return (context as { plan: SitePlan }).plan.name;
  const parent = parentOf(actor);
  return parent ? siteOf(parent, parent.getSnapshot()) : null;
}

export function viewOf(actor: AnyActorRef, snapshot: AnyMachineSnapshot): ActorView {
  const { pid, program, reason, restarts } = snapshot.context as Shown;
  return {
    actor: idsOf(actor).join('/'),
    machine: snapshot.machine.id,
    site: siteOf(actor, snapshot),
    state: stateOf(snapshot),
    pid: pid ?? null,
    program: program ?? null,
    reason: restarts?.reason ?? reason ?? null,
  };
}

/** An actor and all below it, parents first. */
export function actorsFrom(actor: AnyActorRef | undefined): AnyActorRef[] {
  const children: Record<string, AnyActorRef | undefined> = actor?.getSnapshot().children ?? {};
  return actor ? [actor, ...Object.values(children).flatMap(actorsFrom)] : [];
}

/** The living machines among them. */
export function treeOf(actor: AnyActorRef | undefined): { ref: AnyActorRef; view: ActorView }[] {
  return actorsFrom(actor).flatMap((ref) => {
    const snapshot: unknown = ref.getSnapshot();
    return isMachineSnapshot(snapshot) && snapshot.status === 'active' ? { ref, view: viewOf(ref, snapshot) } : [];
  });
}
