import type { AnyStateMachine, AnyStateNode, AnyTransitionDefinition } from 'xstate';

/** A machine as it is drawn. */
export interface Chart {
  name: string;
  root: Box;
  arrows: Arrow[];
}

export interface Box {
  id: string;
  name: string;
  /** `any` stands for whichever of its siblings is active. It holds what their parent does for all of them. */
  kind: AnyStateNode['type'] | 'any';
  /** What happens in it that changes no state. */
  notes: string[];
  /** Shown while the pointer is on it. */
  tip?: string;
  initial?: string;
  children: Box[];
}

export interface Arrow {
  id: string;
  from: string;
  to: string;
  labels: string[];
}

export const arrowIdOf = ({ source, target }: AnyTransitionDefinition) => `${source.id}>${target?.[0]?.id}`;

export const transitionsOf = (node: AnyStateNode): AnyTransitionDefinition[] => [
  ...[...node.transitions.values()].flat(),
  ...(node.always ?? []),
];

/** The name of a guard or action, with its parameter where that is plain. Inline ones have none. */
function nameOf(step: unknown): string[] {
  if (typeof step === 'string') return [step];
  if (typeof step !== 'object' || step === null || !('type' in step)) return [];
  const given = 'params' in step ? step.params : undefined;
  const words = JSON.stringify(given)?.match(/(?<=^"|:")[\w]+(?=")/g);
  return String(step.type).startsWith('xstate.')
    ? []
    : [words ? `${step.type}(${words.join(' ')})` : String(step.type)];
}

function triggerOf({ eventType, source }: AnyTransitionDefinition): string {
  const [, delay] = /^xstate\.after\.(\w+)/.exec(eventType) ?? [];
  if (delay) {
    const ms = source.machine.implementations.delays[delay];
    if (typeof ms === 'number') return `after ${ms / 1000} s`;
    return /^\d/.test(delay) ? `after ${delay} ms` : `after ${delay}`;
  }
  const [, outcome, id] = /^xstate\.(done|error)\.actor\.(.*)/.exec(eventType) ?? [];
  if (id === '*') return outcome === 'done' ? 'child ended' : 'child crashed';
  if (id) return `${source.invoke.find((each) => each.id === id)?.src} ${outcome === 'done' ? 'done' : 'failed'}`;
  return eventType.startsWith('xstate.done.state') ? 'done' : eventType || 'always';
}

/** One line for all the triggers that have the same guard and, if shown, the same actions. */
function labelsOf(transitions: AnyTransitionDefinition[], withActions: boolean): string[] {
  const triggers = new Map<string, string[]>();
  for (const transition of transitions) {
    const guard = nameOf(transition.guard).map((name) => ` [${name}]`);
    const actions =
      transition.actions.length > 0 ? transition.actions.flatMap(nameOf).join(', ') || 'handled' : 'ignored';
    const rest = `${guard}${withActions ? ` / ${actions}` : ''}`;
    triggers.set(rest, [...(triggers.get(rest) ?? []), triggerOf(transition)]);
  }
  return [...triggers].map(([rest, names]) => names.join(', ') + rest);
}

export function chartOf(machine: AnyStateMachine): Chart {
  const arrows: Arrow[] = [];

  function boxOf(node: AnyStateNode): Box {
    const children = Object.values(node.states).map(boxOf);
    const all = transitionsOf(node);
    const entry = node.entry.flatMap(nameOf);
    const notes = [
      ...(entry.length > 0 ? [`entry / ${entry.join(', ')}`] : []),
      ...node.invoke.map(({ src }) => `do / ${src}`),
      ...labelsOf(
        all.filter(({ target }) => !target),
        true,
      ),
    ];
    const any: Box = { id: `${node.id}.*`, name: 'any', kind: 'any', notes, children: [] };
    const leaving = all.filter(({ target }) => target);
    for (const id of new Set(leaving.map(arrowIdOf))) {
      const to = id.slice(node.id.length + 1);
      const labels = labelsOf(
        leaving.filter((each) => arrowIdOf(each) === id),
        false,
      );
      arrows.push({ id, from: to.startsWith(`${node.id}.`) ? any.id : node.id, to, labels });
    }
    const needsAny = children.length > 0 && (notes.length > 0 || arrows.some(({ from }) => from === any.id));
    return {
      id: node.id,
      name: node.key,
      kind: node.type,
      notes: needsAny ? [] : notes,
      initial: node.type === 'compound' ? node.initial.target[0]?.id : undefined,
      children: needsAny ? [...children, any] : children,
    };
  }

  return { name: machine.id, root: boxOf(machine.root), arrows };
}
