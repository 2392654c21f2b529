import { type AnyActorRef, assign, raise, sendParent, setup } from 'xstate';
import { certificate } from './certificate.ts';
import { type ChildCrashed, type ChildDone, cleanUpIfCrashed, replaceAfterMs, stepsOf, without } from './children.ts';
import { isServiceKind, type SitePlan } from './effects.ts';
import { cgiPool, wsxHost } from './pools.ts';
import { service } from './service.ts';

interface Context {
  plan: SitePlan;
  members: Record<string, AnyActorRef>;
}

type Event =
  | { type: 'UPDATE'; plan: SitePlan }
  /**
   * Replaces the member `service-NAME` or `php`. It is `starting` at once, and then `running`, or `backingOff` with the
   * reason while the old one serves on. One that is `asleep` has nothing to replace, and stays so.
   */
  | { type: 'RESTART'; member: string }
  /** jsite is quitting: end the sessions, and go on serving the requests that nginx still has. */
  | { type: 'FINISH' }
  | { type: 'STOP' | 'KILL' | 'RECONCILE' | 'CERTIFICATE_ISSUED' }
  | ChildDone
  | ChildCrashed;

const healthIs = (health: SitePlan['health']) => ({
  guard: { type: 'healthIs' as const, params: health },
  target: health,
});

const poolSettingsOf = ({ idleMs, graceMs, mostWorkers, services }: SitePlan, member: string) => ({
  idleMs,
  graceMs,
  mostWorkers,
  revision: '',
  runsAlone: false,
  ...(isServiceKind(member) && services[member]),
});

const membersOf = ({ services, certificate }: SitePlan) => [
  'cgi' as const,
  'wsx' as const,
  ...Object.keys(services).filter(isServiceKind),
  ...(certificate ? ['certificate' as const] : []),
];

const steps = stepsOf<Context, Event>();

export const site = setup({
  types: { input: {} as SitePlan, context: {} as Context, events: {} as Event },
  actors: { cgiPool, wsxHost, service, certificate },
  guards: {
    healthIs: ({ context }, health: SitePlan['health']) => context.plan.health === health,
    noneLeft: ({ context }) => Object.keys(context.members).length === 0,
  },
  actions: {
    reconcile: assign(({ context: { plan, members }, spawn }) => {
      const all = { ...members };
      for (const id of membersOf(plan)) {
        if (all[id]) continue;
        if (id === 'certificate') all[id] = spawn(id, { id, input: { site: plan.id } });
        else {
          const input = { site: plan.id, kind: id, ...poolSettingsOf(plan, id) };
          all[id] = spawn(id === 'cgi' ? 'cgiPool' : id === 'wsx' ? 'wsxHost' : 'service', { id, input });
        }
      }
      return { members: all };
    }),
    passOnPlan: steps(({ context: { plan, members }, enqueue }) => {
      const wanted: string[] = membersOf(plan);
      for (const [id, member] of Object.entries(members)) {
        enqueue.sendTo(
          member,
          wanted.includes(id) ? { type: 'UPDATE', settings: poolSettingsOf(plan, id) } : { type: 'STOP' },
        );
      }
    }),
    restart: steps(({ context, event, enqueue }) => {
      const member = event.type === 'RESTART' && context.members[event.member];
      if (member) enqueue.sendTo(member, { type: 'RESTART' });
    }),
    passOnNews: sendParent(({ event }) => event),
    tell: steps(({ context, enqueue }, type: 'FINISH' | 'GRACE_OVER' | 'STOP' | 'KILL') => {
      for (const member of Object.values(context.members)) enqueue.sendTo(member, { type });
    }),
    reap: steps(({ context, event, enqueue }) => {
      if (!('actorId' in event)) return;
      cleanUpIfCrashed(enqueue, event, context.members[event.actorId]);
      enqueue.stopChild(event.actorId);
      enqueue.assign({ members: without(context.members, event.actorId) });
    }),
    release: () => {},
    reportDefect: (_, _crash: ChildCrashed) => {},
  },
  delays: { grace: ({ context }) => context.plan.graceMs },
}).createMachine({
  id: 'site',
  description: "One site, or one user's whom pages, and the parent of all that runs for it.",
  context: ({ input }) => ({ plan: input, members: {} }),
  initial: 'active',
  on: {
    STOP: '.leaving.stopping',
    KILL: { target: '.leaving.stopping', actions: { type: 'tell', params: 'KILL' } },
    'xstate.done.actor.*': { actions: 'reap' },
    'xstate.error.actor.*': { actions: 'reap' },
  },
  states: {
    active: {
      entry: 'reconcile',
      initial: 'judging',
      on: {
        UPDATE: {
          target: '.judging',
          actions: [assign({ plan: ({ event }) => event.plan }), 'passOnPlan', 'reconcile'],
        },
        RECONCILE: { actions: 'reconcile' },
        RESTART: { actions: 'restart' },
        CERTIFICATE_ISSUED: { actions: 'passOnNews' },
        // The plan may have taken it back while it was stopping.
        'xstate.done.actor.*': { actions: ['reap', 'reconcile'] },
        FINISH: 'leaving',
        'xstate.error.actor.*': { actions: ['reap', raise({ type: 'RECONCILE' }, { delay: replaceAfterMs })] },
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
      // A service's own grace begins only when it is told to stop.
      after: { grace: { actions: { type: 'tell', params: 'GRACE_OVER' } } },
      on: { STOP: '.stopping', KILL: { target: '.stopping', actions: { type: 'tell', params: 'KILL' } } },
      states: {
        finishing: { entry: { type: 'tell', params: 'FINISH' } },
        stopping: {
          entry: { type: 'tell', params: 'STOP' },
          always: { guard: 'noneLeft', target: '#site.stopped' },
        },
      },
    },
    stopped: { type: 'final', entry: 'release' },
  },
});
