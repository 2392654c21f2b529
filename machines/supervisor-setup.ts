import { type AnyActorRef, type AnyEventObject, assign, setup } from 'xstate';
import {
  type ChildCrashed,
  type ChildDone,
  cleanUpIfCrashed,
  pendingCallback,
  pendingPromise,
  stepsOf,
  unkillableAfterMs,
  without,
} from './children.ts';
import { limitsMs, type Plan, type SitePlan } from './effects.ts';
import { helpers } from './helpers.ts';
import { type NginxNews, nginx } from './nginx.ts';
import { helperNames } from './process-table.ts';
import { site } from './site.ts';
import { type TmpfsNews, tmpfs } from './tmpfs.ts';

const partNames = ['tmpfs', 'nginx', ...helperNames] as const;
export type Part = (typeof partNames)[number];

export interface SupervisorContext {
  plan: Plan | null;
  candidate: Plan | null;
  /** Who waits for the reload in progress. A signal has no ticket, since nobody waits for it. */
  tickets: number[];
  /** Requests that came meanwhile, folded into the one reload that follows. */
  nextTickets: number[] | null;
  /** Whether the reload in progress, and the next, must reach nginx even if they change nothing. */
  insisted: boolean;
  nextInsisted: boolean;
  /** Whether nginx has refused a plan of the start or reload in progress. */
  wasRefused: boolean;
  parts: Partial<Record<Part, AnyActorRef>>;
  /** The sites that should run, each with the plan that it was last given. */
  sites: Record<string, { actor: AnyActorRef; plan: SitePlan }>;
  /** Site actors that have not ended, those being retired included. */
  liveSites: number;
  textSettled: boolean;
  quitWanted: boolean;
  leaveWanted: boolean;
  /** Whether it follows another supervisor, whose nginx and workers must go on even if this one cannot start. */
  isSuccessor: boolean;
  /** Why the start failed. */
  failure: string | null;
}

type SupervisorEvent =
  | { type: 'RELOAD'; ticket: number }
  | { type: 'LEAVE' | 'QUIT' | 'SIGTERM' | 'SIGINT' | 'SIGQUIT' | 'SIGHUP' | 'SIGUSR1' }
  | { type: 'RUN_FOLDER_DAMAGED' | 'HOMES_CHANGED' | 'CERTIFICATE_ISSUED' | 'TEXT_SETTLED' | 'RECONCILE' }
  | NginxNews
  | TmpfsNews
  | ChildDone
  | ChildCrashed;

export type TooLate = { tickets: number[]; why: string };

export const sitePrefix = 'site-';

export const initialContext: SupervisorContext = {
  plan: null,
  candidate: null,
  tickets: [],
  nextTickets: null,
  insisted: false,
  nextInsisted: false,
  wasRefused: false,
  parts: {},
  sites: {},
  liveSites: 0,
  textSettled: false,
  quitWanted: false,
  leaveWanted: false,
  isSuccessor: false,
  failure: null,
};

const steps = stepsOf<SupervisorContext, SupervisorEvent>();

export const supervisorSetup = setup({
  types: {
    context: {} as SupervisorContext,
    events: {} as SupervisorEvent,
    input: {} as { isSuccessor: boolean } | undefined,
    output: {} as { failure: string | null },
  },
  actors: {
    tmpfs,
    nginx,
    ...helpers,
    site,
    claim: pendingPromise(),
    plan: pendingPromise<Plan>(),
    prepareHandoff: pendingPromise(),
    handOver: pendingPromise<void, boolean>(),
    sweep: pendingPromise(),
    runFolder: pendingCallback(),
    homes: pendingCallback(),
  },
  guards: {
    reloadWanted: ({ context }) => context.nextTickets !== null,
    isNeedless: ({ context }, plan: Plan) => plan.isUnchanged && !context.insisted,
    isFirstRefusal: ({ context }) => !context.wasRefused,
    hasNoDrain: ({ context }) => !context.plan?.drainMs,
    textSettled: ({ context }) => context.textSettled || !context.parts.text,
    quitWanted: ({ context }) => context.quitWanted,
    leaveWanted: ({ context }) => context.leaveWanted,
    isSuccessor: ({ context }) => context.isSuccessor && !context.quitWanted,
    tmpfsGone: ({ context }) => !context.parts.tmpfs,
    nginxGone: ({ context }) => !context.parts.nginx,
    lacksChildren: ({ context: { parts, sites, plan } }) =>
      partNames.some((name) => !parts[name]) || Object.keys(sites).length < (plan?.sites.length ?? 0),
    helpersGone: ({ context }) => helperNames.every((name) => !context.parts[name]),
    backendsGone: ({ context }) => context.liveSites === 0,
  },
  actions: {
    startPart: assign(({ context: { parts }, spawn }, id: Part) => ({
      parts: { ...parts, [id]: parts[id] ?? spawn(id, { id }) },
    })),
    startHelpers: assign(({ context: { parts }, spawn }) => ({
      parts: { ...parts, ...Object.fromEntries(helperNames.map((id) => [id, parts[id] ?? spawn(id, { id })])) },
    })),
    tellHelpers: steps(({ context, enqueue }, type: 'STOP' | 'KILL') => {
      for (const helper of helperNames.flatMap((name) => context.parts[name] ?? [])) enqueue.sendTo(helper, { type });
    }),
    tellPart: steps(({ context, enqueue }, { part, event }: { part: Part; event: AnyEventObject }) => {
      const actor = context.parts[part];
      if (actor) enqueue.sendTo(actor, event);
    }),
    // All in one step, since each separate spawn would copy the whole map of children.
    startSites: assign(({ context, spawn }) => {
      const sites = { ...context.sites };
      const fresh = context.candidate?.sites.filter(({ id }) => !sites[sitePrefix + id]) ?? [];
      for (const input of fresh) {
        const id = sitePrefix + input.id;
        sites[id] = { actor: spawn('site', { id, input }), plan: input };
      }
      return { sites, liveSites: context.liveSites + fresh.length };
    }),
    /** Updates and retires site actors to match the plan in force. */
    alignSites: steps(({ context, enqueue }) => {
      const plans = new Map(context.plan?.sites.map((plan) => [sitePrefix + plan.id, plan]));
      const sites: SupervisorContext['sites'] = {};
      for (const [id, { actor, plan: before }] of Object.entries(context.sites)) {
        const plan = plans.get(id);
        if (plan) sites[id] = { actor, plan };
        if (!plan) enqueue.sendTo(actor, { type: 'STOP' });
        else if (JSON.stringify(plan) !== JSON.stringify(before)) enqueue.sendTo(actor, { type: 'UPDATE', plan });
      }
      enqueue.assign({ sites });
    }),
    tellSites: steps(({ self, enqueue }, type: 'FINISH' | 'STOP' | 'KILL') => {
      for (const [id, child] of Object.entries(self.getSnapshot().children)) {
        if (id.startsWith(sitePrefix) && child?.getSnapshot().status === 'active') enqueue.sendTo(child, { type });
      }
    }),
    /** Forgets a child that ended or crashed. */
    reap: steps(({ context, event, self, enqueue }) => {
      if (!('actorId' in event)) return;
      const { actorId } = event;
      cleanUpIfCrashed(enqueue, event, self.getSnapshot().children[actorId]);
      if (actorId.startsWith(sitePrefix)) enqueue.assign({ liveSites: context.liveSites - 1 });
      else enqueue.assign({ parts: without(context.parts, actorId) });
      // Both steps copy a map of all sites, which a quit would do once for each of them to no purpose.
      if (context.quitWanted) return;
      enqueue.assign({ sites: without(context.sites, actorId) });
      enqueue.stopChild(actorId);
    }),
    queueReload: assign({
      nextInsisted: ({ context, event }) => context.nextInsisted || event.type !== 'HOMES_CHANGED',
      nextTickets: ({ context, event }) => [
        ...(context.nextTickets ?? []),
        ...('ticket' in event ? [event.ticket] : []),
      ],
    }),
    takeReload: assign(({ context }) => ({
      tickets: context.nextTickets ?? [],
      nextTickets: null,
      insisted: context.nextInsisted,
      nextInsisted: false,
    })),
    endReload: assign({ tickets: [], candidate: null, wasRefused: false }),
    wantToLeave: assign({ leaveWanted: (_, isWanted: boolean) => isWanted }),
    noteRefusal: assign({ wasRefused: true }),
    adoptCandidate: assign({ plan: ({ context }) => context.candidate }),
    recordFailure: assign({ failure: (_, failure: string) => failure }),
    beginReload: () => {},
    commit: () => {},
    discard: () => {},
    announceQuit: () => {},
    dismissSurvivors: () => {},
    reject: (_, _reason: string) => {},
    turnAway: (_, _requests: TooLate) => {},
    reportDefect: (_, _crash: ChildCrashed) => {},
  },
  delays: {
    drain: ({ context }) => context.plan?.drainMs ?? 0,
    retry: 5000,
    stuck: 2 * unkillableAfterMs,
    stepLimit: limitsMs.step,
    planLimit: limitsMs.plan,
  },
});
