import { createEmptyActor } from 'xstate';
import { getStateNodes } from 'xstate/graph';
import { transitionsOf } from '../../src/diagram/chart.ts';

/** What differs from run to run and that no guard reads. */
const incidental = /^(reason|fault|failure|waitMs|count|pid|refusals|actor|tickets)$/;

/** Folds a snapshot into one of finitely many. Every snapshot that is explored is still a true one. */
function keyOf({ value, context, status, children }) {
  return JSON.stringify([status, value, context, Object.keys(children).sort()], (key, each) => {
    if (incidental.test(key)) return undefined;
    if (key === 'streak') return each > 0;
    if (key === 'nextTickets') return each !== null;
    return each?.xstate$$type ? 'child' : each;
  });
}

export const describe = (transition) =>
  `${transition.source.id} on ${transition.eventType || 'always'}${transition.guard ? ` if ${transition.guard.type ?? transition.guard}` : ''}`;

/** One event for each thing that an active state waits for, and for each payload that is given for it. */
function eventsOf(snapshot, payloads) {
  const events = snapshot._nodes.flatMap((node) =>
    [...node.transitions.keys()].flatMap((type) => {
      const [, outcome, id] = /^xstate\.(done|error)\.actor\.(.*)/.exec(type) ?? [];
      if (!outcome)
        return type.startsWith('xstate.done.state')
          ? []
          : (payloads[type] ?? [{}]).map((payload) => ({ type, reason: 'why', ...payload }));
      const source = node.invoke.find((each) => each.id === id)?.src;
      const spawned = Object.entries(snapshot.children).flatMap(([name, child]) => (child?.logic.root ? name : []));
      const results =
        outcome === 'done'
          ? (payloads[source] ?? [{ reason: 'why' }]).map((output) => ({ output }))
          : [{ error: 'why' }];
      return (id === '*' ? spawned : [id]).flatMap((actorId) =>
        results.map((result) => ({ type: `xstate.${outcome}.actor.${actorId}`, actorId, ...result })),
      );
    }),
  );
  return snapshot.status === 'active' ? events : [];
}

/** Walks a machine's graph until nothing is left to reach, and returns the states and transitions that no sequence of events reaches. */
export function unreachedIn(machine, { input, payloads = {}, isFarEnough = () => false }) {
  const nodes = getStateNodes(machine);
  const [states, transitions] = [new Set(nodes), new Set([machine.root, ...nodes].flatMap(transitionsOf))];
  const reach = (reached) => {
    for (const node of reached) states.delete(node);
  };

  const parent = createEmptyActor();
  const system = Object.assign(Object.create(parent.system), {
    _sendInspectionEvent({ type, snapshot, _transitions }) {
      if (type !== '@xstate.microstep') return;
      reach([...snapshot._nodes, ..._transitions.map(({ source }) => source)]);
      for (const transition of _transitions) transitions.delete(transition);
    },
  });
  const scopeOf = (snapshot) => ({
    system,
    self: { id: 'self', _parent: parent, system, getSnapshot: () => snapshot },
    defer() {},
    stopChild() {},
    actionExecutor() {},
  });

  // A queue for each state, served in turn. In one queue, rare states would wait behind thousands of common ones.
  const [seen, queues] = [new Set(), new Map()];
  function add(snapshot) {
    const [key, state] = [keyOf(snapshot), JSON.stringify(snapshot.value)];
    if (seen.has(key)) return;
    seen.add(key);
    reach(snapshot._nodes);
    if (isFarEnough(snapshot.context)) return;
    if (!queues.has(state)) queues.set(state, []);
    queues.get(state).push(snapshot);
  }
  add(machine.getInitialSnapshot(scopeOf(), input));
  while (queues.size > 0 && transitions.size > 0) {
    for (const [state, queue] of queues) {
      const snapshot = queue.shift();
      for (const event of eventsOf(snapshot, payloads)) add(machine.transition(snapshot, event, scopeOf(snapshot)));
      if (queue.length === 0) queues.delete(state);
    }
  }
  return [...[...states].map(({ id }) => id), ...[...transitions].map(describe)];
}
