import { type AnyActorRef, assign, raise, setup } from 'xstate';
import { cgiPool } from './cgi-pool.ts';
import { type ChildCrashed, type ChildDone, killChildrenOf, replaceAfterMs, stepsOf, without } from './children.ts';
import type { PoolKind, SitePlan } from './effects.ts';
import { wsxHost } from './wsx-host.ts';

interface Context {
  plan: SitePlan;
  members: Record<string, AnyActorRef>;
}

type Event =
  | { type: 'UPDATE'; plan: SitePlan }
  /** jsite is quitting: end the sessions, and go on serving the requests that nginx still has. */
  | { type: 'FINISH' }
  | { type: 'STOP' | 'KILL' | 'RESTAFF' }
  | ChildDone
  | ChildCrashed;

const healthIs = (health: SitePlan['health']) => ({
  guard: { type: 'healthIs' as const, params: health },
  target: health,
});

const poolSettingsOf = ({ idleMs, graceMs, mostWorkers }: SitePlan) => ({ idleMs, graceMs, mostWorkers });

const steps = stepsOf<Context, Event>();

/** One site, or one user's whom pages, and the parent of all that runs for it. */
export const site = setup({
  types: { input: {} as SitePlan, context: {} as Context, events: {} as Event },
  actors: { cgiPool, wsxHost },
  guards: {
    healthIs: ({ context }, health: SitePlan['health']) => context.plan.health === health,
    noneLeft: ({ context }) => Object.keys(context.members).length === 0,
  },
  actions: {
    staff: assign(({ context: { plan, members }, spawn }) => {
      const input = { site: plan.id, ...poolSettingsOf(plan) };
      return {
        members: {
          cgi: members.cgi ?? spawn('cgiPool', { id: 'cgi', input: { ...input, kind: 'cgi' } }),
          wsx: members.wsx ?? spawn('wsxHost', { id: 'wsx', input: { ...input, kind: 'wsx' } }),
        },
      };
    }),
    passOnPlan: steps(({ context: { plan, members }, enqueue }) => {
      const settings = poolSettingsOf(plan);
      for (const member of Object.values(members)) enqueue.sendTo(member, { type: 'UPDATE', settings });
    }),
    tell: steps(({ context, enqueue }, { type, only }: { type: 'STOP' | 'KILL'; only?: PoolKind }) => {
      for (const [id, member] of Object.entries(context.members)) {
        if (!only || only === id) enqueue.sendTo(member, { type });
      }
    }),
    bury: steps(({ context, event, enqueue }) => {
      if (!('actorId' in event)) return;
      if ('error' in event) {
        enqueue(() => killChildrenOf(context.members[event.actorId]));
        enqueue({ type: 'reportDefect', params: event });
      }
      enqueue.stopChild(event.actorId);
      enqueue.assign({ members: without(context.members, event.actorId) });
    }),
    release: () => {},
    reportDefect: (_, _crash: ChildCrashed) => {},
  },
  delays: { grace: ({ context }) => context.plan.graceMs },
}).createMachine({
  id: 'site',
  context: ({ input }) => ({ plan: input, members: {} }),
  initial: 'active',
  on: {
    STOP: '.leaving.stopping',
    KILL: { target: '.leaving.stopping', actions: { type: 'tell', params: { type: 'KILL' } } },
    'xstate.done.actor.*': { actions: 'bury' },
    'xstate.error.actor.*': { actions: 'bury' },
  },
  states: {
    active: {
      entry: 'staff',
      initial: 'judging',
      on: {
        UPDATE: { target: '.judging', actions: [assign({ plan: ({ event }) => event.plan }), 'passOnPlan'] },
        RESTAFF: { actions: 'staff' },
        FINISH: 'leaving',
        'xstate.error.actor.*': { actions: ['bury', raise({ type: 'RESTAFF' }, { delay: replaceAfterMs })] },
      },
      states: {
        judging: { always: [healthIs('serving'), healthIs('stale'), { target: 'unavailable' }] },
        serving: {},
        stale: {},
        unavailable: {},
      },
    },
    leaving: {
      initial: 'finishing',
      after: { grace: { actions: { type: 'tell', params: { type: 'KILL' } } } },
      on: { STOP: '.stopping', KILL: { target: '.stopping', actions: { type: 'tell', params: { type: 'KILL' } } } },
      states: {
        finishing: { entry: { type: 'tell', params: { type: 'STOP', only: 'wsx' } } },
        stopping: {
          entry: { type: 'tell', params: { type: 'STOP' } },
          always: { guard: 'noneLeft', target: '#site.stopped' },
        },
      },
    },
    stopped: { type: 'final', entry: 'release' },
  },
});
