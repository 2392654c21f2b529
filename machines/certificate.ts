import { assign, sendParent, setup } from 'xstate';
import { pendingPromise, reasonOf } from './children.ts';
import type { CertificateCheck, OrderFailure } from './effects.ts';
import { afterFailure, afterStableRun, noRestarts, type Restarts } from './restart-policy.ts';

const hourMs = 3_600_000;
/** Let's Encrypt allows five failed validations of a name an hour. These waits come to three at most. */
const countedWaits = { firstMs: hourMs / 3, longestMs: 24 * hourMs };
const freeWaits = { firstMs: 2000, longestMs: hourMs };

interface Context extends CertificateCheck {
  site: string;
  /** Failures that the authority counted, since the last success. */
  refusals: number;
  restarts: Restarts;
}

const fail = {
  type: 'countFailure',
  params: ({ event }: { event: { error: unknown } }) => ({
    reason: reasonOf(event.error),
    counted: true,
    retryAfterMs: 0,
  }),
} as const;

const onTimeout = {
  answerLimit: {
    target: 'backingOff',
    actions: { type: 'countFailure', params: { reason: 'it got no answer in time', counted: false, retryAfterMs: 0 } },
  },
} as const;

export const certificate = setup({
  types: { input: {} as { site: string }, context: {} as Context, events: {} as { type: 'UPDATE' | 'STOP' | 'KILL' } },
  actors: {
    check: pendingPromise<CertificateCheck, string>(),
    consult: pendingPromise<void, string>(),
    order: pendingPromise<OrderFailure | undefined, string>(),
  },
  guards: {
    needsInstalling: ({ context }) => !context.isServed,
    needsRenewalInfo: ({ context }) => context.ariInMs <= 0,
    isDue: ({ context }) => context.dueInMs <= 0,
    hasFailed: (_, failure: OrderFailure | undefined) => failure !== undefined,
  },
  actions: {
    countFailure: assign(({ context: { site, restarts, refusals } }, failure: OrderFailure | undefined) => {
      if (!failure) return {};
      const { reason, counted, retryAfterMs } = failure;
      const next = counted
        ? afterFailure({ ...restarts, streak: refusals }, site, reason, countedWaits)
        : afterFailure(restarts, site, reason, freeWaits);
      const waitMs = Math.max(next.waitMs, retryAfterMs);
      return { restarts: { ...next, waitMs }, refusals: refusals + Number(counted) };
    }),
    resetBackOff: assign(({ context }) => ({ restarts: afterStableRun(context.restarts), refusals: 0 })),
    announce: sendParent({ type: 'CERTIFICATE_ISSUED' }),
    reportFailure: () => {},
  },
  delays: {
    // Timers do not count the time that a host is suspended, nor follow its clock.
    nextCheck: ({ context }) => Math.min(context.dueInMs, context.ariInMs, hourMs),
    reloadWait: 30_000,
    answerLimit: 2 * hourMs,
    backOff: ({ context }) => context.restarts.waitMs,
  },
}).createMachine({
  id: 'certificate',
  description: "A site's automatic certificate. While an order fails, the certificate before it goes on serving.",
  context: ({ input }) => ({ ...input, dueInMs: 0, ariInMs: 0, isServed: false, refusals: 0, restarts: noRestarts }),
  initial: 'checking',
  on: { STOP: '.stopped', KILL: '.stopped' },
  states: {
    checking: {
      invoke: {
        src: 'check',
        input: ({ context }) => context.site,
        onDone: { target: 'judging', actions: assign(({ event }) => event.output) },
        onError: { target: 'backingOff', actions: fail },
      },
      after: onTimeout,
    },
    judging: {
      always: [
        // Only the planner reads a certificate, so nothing is known of a new one before its reload.
        { guard: 'needsInstalling', target: 'installing' },
        { guard: 'isDue', target: 'ordering' },
        { guard: 'needsRenewalInfo', target: 'consulting' },
        { target: 'valid' },
      ],
    },
    // The timer asks again, in case the reload failed.
    installing: { entry: 'announce', on: { UPDATE: 'checking' }, after: { reloadWait: 'checking' } },
    valid: { entry: 'resetBackOff', on: { UPDATE: 'checking' }, after: { nextCheck: 'checking' } },
    consulting: {
      invoke: {
        src: 'consult',
        input: ({ context }) => context.site,
        onDone: 'checking',
        onError: { target: 'backingOff', actions: fail },
      },
      after: onTimeout,
    },
    ordering: {
      invoke: {
        src: 'order',
        input: ({ context }) => context.site,
        onDone: [
          {
            guard: { type: 'hasFailed', params: ({ event }) => event.output },
            target: 'backingOff',
            actions: { type: 'countFailure', params: ({ event }) => event.output },
          },
          { target: 'checking' },
        ],
        onError: { target: 'backingOff', actions: fail },
      },
      after: onTimeout,
    },
    // An update may have mended the cause. The stored refusal still keeps orders within the authority's limits.
    backingOff: { entry: 'reportFailure', on: { UPDATE: 'checking' }, after: { backOff: 'checking' } },
    stopped: { type: 'final' },
  },
});
