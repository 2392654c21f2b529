import { assign, raise } from 'xstate';
import { reasonOf, replaceAfterMs } from './children.ts';
import { initialContext, type Part, type SupervisorContext, supervisorSetup } from './supervisor-setup.ts';

type Failed = { event: { error: unknown } | { reason: string } };
const reasonIn = ({ event }: Failed) => ('reason' in event ? event.reason : reasonOf(event.error));

const queueReload = { actions: 'queueReload' } as const;
const startPart = (part: Part) => ({ type: 'startPart', params: part }) as const;
const tell = (part: Part, type: string) => ({ type: 'tellPart', params: { part, event: { type } } }) as const;
const tellSites = (type: 'FINISH' | 'STOP' | 'KILL') => ({ type: 'tellSites', params: type }) as const;
const onSignal = <Transition>(transition: Transition) => ({
  SIGTERM: transition,
  SIGINT: transition,
  SIGQUIT: transition,
});
const onQuit = <Transition>(transition: Transition) => ({ QUIT: transition, ...onSignal(transition) });
const tellHelpers = (type: 'STOP' | 'KILL') => ({ type: 'tellHelpers', params: type }) as const;
const killAll = [tellHelpers('KILL'), tell('nginx', 'KILL'), tellSites('KILL')];

const [replaced, quitting] = ['jsite is being replaced', 'jsite is quitting'];
const turnAllAway = (why: string) =>
  ({
    type: 'turnAway',
    params: ({ context }: { context: SupervisorContext }) => ({
      tickets: [...context.tickets, ...(context.nextTickets ?? [])],
      why,
    }),
  }) as const;
const turnOneAway = (why: string) =>
  ({
    actions: {
      type: 'turnAway',
      params: ({ event }: { event: { ticket: number } }) => ({ tickets: [event.ticket], why }),
    },
  }) as const;
const stay = { target: 'serving', actions: { type: 'wantToLeave', params: false } } as const;

const loadCandidate = {
  type: 'tellPart',
  params: ({ context: { candidate } }: { context: SupervisorContext }) =>
    ({
      part: 'nginx',
      event: { type: 'LOAD', generation: candidate?.generation, needsRestart: candidate?.needsRestart },
    }) as const,
} as const;

/** A thousand site actors take a while to make, so that waits until nginx has begun to read its configuration. */
const loading = { entry: [startPart('nginx'), loadCandidate], after: { 0: { actions: 'startSites' } } } as const;

const failStart = {
  target: '#supervisor.starting.failed',
  actions: { type: 'recordFailure', params: reasonIn },
} as const;
const failReload = { target: '#supervisor.running.serving', actions: { type: 'reject', params: reasonIn } } as const;
const abortStart = (reason: string) => ({ ...failStart, actions: { type: 'recordFailure', params: reason } }) as const;
const abortReload = (reason: string) => ({ ...failReload, actions: { type: 'reject', params: reason } }) as const;
const crashedPart = 'jsite hit an error of its own; see its log';
const slowPlan = 'The sites could not be read in an hour.';

/** The trial has passed a file that the real load did not. The second plan looks for it, and sets its site aside. */
const planAgain = { guard: 'isFirstRefusal', target: 'planning', actions: 'noteRefusal' } as const;

export const supervisor = supervisorSetup.createMachine({
  id: 'supervisor',
  description:
    'The root of the tree. It starts its children in order, reloads as a transaction, and stops them in reverse.',
  context: ({ input }) => ({ ...initialContext, ...input }),
  output: ({ context }) => ({ failure: context.failure }),
  initial: 'starting',
  on: {
    RELOAD: queueReload,
    SIGHUP: queueReload,
    // Logs are opened as part of a configuration, so reopening them is a reload.
    SIGUSR1: queueReload,
    NGINX_STUCK: queueReload,
    CERTIFICATE_ISSUED: queueReload,
    // A reload starts whichever children are missing.
    RECONCILE: queueReload,
    TEXT_SETTLED: { actions: assign({ textSettled: true }) },
    'xstate.done.actor.*': { actions: 'reap' },
    'xstate.error.actor.*': { actions: ['reap', raise({ type: 'RECONCILE' }, { delay: replaceAfterMs })] },
  },
  states: {
    starting: {
      initial: 'mounting',
      on: onQuit('quitting'),
      states: {
        mounting: {
          entry: startPart('tmpfs'),
          on: { TMPFS_READY: 'claiming', TMPFS_FAILED: failStart },
          always: { guard: 'tmpfsGone', ...abortStart(crashedPart) },
        },
        claiming: {
          // Half a takeover would leave the dead supervisor's processes with no record, so a quit waits.
          on: onQuit({ actions: assign({ quitWanted: true }) }),
          invoke: {
            src: 'claim',
            onDone: [{ guard: 'quitWanted', target: '#supervisor.quitting' }, { target: 'planning' }],
            onError: failStart,
          },
          after: { stepLimit: abortStart('The run folder could not be taken over in time.') },
        },
        planning: {
          entry: 'startHelpers',
          invoke: {
            src: 'plan',
            onDone: { target: 'launching', actions: assign({ candidate: ({ event }) => event.output }) },
            onError: failStart,
          },
          after: { planLimit: abortStart(slowPlan) },
        },
        launching: {
          ...loading,
          on: { NGINX_LOADED: 'awaitingText', NGINX_REFUSED: [planAgain, failStart] },
          always: { guard: 'nginxGone', ...abortStart(crashedPart) },
        },
        failed: {
          always: [{ guard: 'isSuccessor', target: '#supervisor.leaving' }, { target: '#supervisor.quitting' }],
        },
        awaitingText: {
          always: {
            guard: 'textSettled',
            target: '#supervisor.running',
            actions: ['startSites', 'commit', 'adoptCandidate'],
          },
        },
      },
    },
    running: {
      invoke: [{ src: 'runFolder' }, { src: 'homes' }],
      initial: 'serving',
      on: {
        LEAVE: { actions: { type: 'wantToLeave', params: true } },
        RUN_FOLDER_DAMAGED: queueReload,
        HOMES_CHANGED: queueReload,
        ...onQuit('quitting'),
      },
      states: {
        serving: {
          entry: ['endReload', 'alignSites'],
          after: { retry: { guard: 'lacksChildren', actions: 'queueReload' } },
          always: [
            { guard: 'leaveWanted', target: 'preparingHandoff' },
            { guard: 'reloadWanted', target: 'reloading' },
          ],
        },
        preparingHandoff: {
          invoke: { src: 'prepareHandoff', onDone: '#supervisor.leaving', onError: stay },
          after: { stepLimit: stay },
        },
        reloading: {
          entry: ['takeReload', 'beginReload'],
          initial: 'remounting',
          states: {
            // First, since the new configuration may need the room.
            remounting: {
              entry: [startPart('tmpfs'), tell('tmpfs', 'REMOUNT')],
              on: { TMPFS_READY: 'planning', TMPFS_FAILED: failReload },
              always: { guard: 'tmpfsGone', ...abortReload(crashedPart) },
            },
            planning: {
              entry: 'startHelpers',
              invoke: {
                src: 'plan',
                onDone: [
                  {
                    guard: { type: 'isNeedless', params: ({ event }) => event.output },
                    target: '#supervisor.running.serving',
                    actions: 'discard',
                  },
                  { target: 'applying', actions: assign({ candidate: ({ event }) => event.output }) },
                ],
                onError: failReload,
              },
              after: { planLimit: abortReload(slowPlan) },
            },
            applying: {
              ...loading,
              on: {
                NGINX_LOADED: {
                  target: '#supervisor.running.serving',
                  actions: ['startSites', 'commit', 'adoptCandidate'],
                },
                NGINX_REFUSED: [planAgain, failReload],
              },
              always: { guard: 'nginxGone', ...abortReload(crashedPart) },
            },
          },
        },
      },
    },
    // Ends only itself. nginx and the workers carry on, and the keeper starts the next supervisor.
    leaving: {
      entry: [turnAllAway(replaced), assign({ tickets: [], nextTickets: null })],
      invoke: { src: 'handOver', input: ({ context }) => context.leaveWanted, onDone: 'left', onError: 'left' },
      after: { stepLimit: 'left' },
      on: { RELOAD: turnOneAway(replaced), ...onQuit('quitting') },
    },
    left: { type: 'final' },
    quitting: {
      entry: [assign({ quitWanted: true }), 'announceQuit', turnAllAway(quitting)],
      initial: 'draining',
      on: {
        RELOAD: turnOneAway(quitting),
        // A signal during a quit cuts the waits short. A second `jsite -q` only waits along.
        ...onSignal({ actions: killAll }),
      },
      states: {
        draining: {
          always: { guard: 'hasNoDrain', target: 'closing' },
          after: { drain: 'closing' },
          on: onSignal({ target: 'closing', actions: killAll }),
        },
        closing: {
          entry: [
            {
              type: 'tellPart',
              params: ({ context }) => ({
                part: 'nginx',
                event: { type: 'STOP', graceMs: context.plan?.graceMs ?? 0 },
              }),
            },
            tellSites('FINISH'),
            'dismissSurvivors',
          ],
          always: { guard: 'nginxGone', target: 'stoppingBackends' },
        },
        stoppingBackends: {
          entry: tellSites('STOP'),
          always: { guard: 'backendsGone', target: 'stoppingHelpers' },
        },
        // After the sites, which use the clerk and the text server to their end.
        stoppingHelpers: { entry: tellHelpers('STOP'), always: { guard: 'helpersGone', target: 'sweeping' } },
        sweeping: {
          invoke: { src: 'sweep', onDone: 'unmounting', onError: 'unmounting' },
          after: { stuck: 'unmounting' },
        },
        unmounting: {
          entry: tell('tmpfs', 'RELEASE'),
          always: { guard: 'tmpfsGone', target: '#supervisor.stopped' },
          after: { stuck: '#supervisor.stopped' },
        },
      },
    },
    stopped: { type: 'final' },
  },
});
