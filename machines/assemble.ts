import { type AnyActorRef, type EventObject, fromCallback, fromPromise } from 'xstate';
import { certificate } from './certificate.ts';
import type { ChildCrashed } from './children.ts';
import type { Effects, Launch, Watch } from './effects.ts';
import { helpers } from './helpers.ts';
import { nginx } from './nginx.ts';
import { cgiPool, wsxHost } from './pools.ts';
import { helperNames } from './process-table.ts';
import type { Restarts } from './restart-policy.ts';
import { service } from './service.ts';
import { site } from './site.ts';
import { supervisor } from './supervisor.ts';
import type { TooLate } from './supervisor-setup.ts';
import { tmpfs } from './tmpfs.ts';
import { worker } from './worker.ts';

/** The whole tree, acting through the given effects: real ones in jsite, fakes under a simulated clock. */
export function assemble(effects: Effects) {
  /** A throwing effect is reported and costs no actor its life. */
  const guarded =
    <Parameters extends [{ self: { id: string } }, ...unknown[]]>(action: (...parameters: Parameters) => void) =>
    (...parameters: Parameters) => {
      try {
        action(...parameters);
      } catch (error) {
        effects.reportDefect(parameters[0].self.id, error);
      }
    };

  const processActor = <Input, Event extends EventObject, Order extends EventObject>(
    launch: Launch<Input, Event, Order>,
  ) =>
    fromCallback<Order, Input>(({ input, self, sendBack, receive }) => {
      try {
        const give = launch(input, sendBack);
        receive((order) => guarded(() => give(order))({ self }));
      } catch (error) {
        effects.reportDefect(self.id, error);
        sendBack({ type: 'EXITED', reason: `it could not be started: ${error}` });
      }
    });
  const watchActor = (watch: Watch<EventObject>) =>
    fromCallback<EventObject, undefined>(({ sendBack }) => watch(sendBack));
  const promiseActor = <Output, Input = undefined>(run: (input: Input, signal: AbortSignal) => Promise<Output>) =>
    fromPromise<Output, Input>(async ({ input, signal }) => run(input, signal));

  const reportDefect = (_: unknown, { actorId, error }: ChildCrashed) => effects.reportDefect(actorId, error);
  const reportFailure = guarded(
    ({ self, context }: { self: AnyActorRef; context: { site?: string; restarts: Restarts } }) =>
      effects.reportFailure({ actor: self, site: context.site, restarts: context.restarts }),
  );

  const poolParts: Parameters<typeof cgiPool.provide>[0] = {
    actors: {
      worker: worker.provide({ actors: { process: processActor(effects.launchWorker) }, actions: { reportDefect } }),
    },
    actions: {
      reportDefect,
      reportFailure,
      watchTraffic: guarded(({ self, context: { site, kind } }) => {
        effects.watchTraffic(site, kind, self.send);
      }),
    },
  };

  const helperParts: Parameters<typeof helpers.planner.provide>[0] = {
    actors: { process: processActor(effects.launchHelper) },
    actions: {
      reportFailure,
      watchDemand: guarded(({ self, context }) => effects.watchDemand(context.name, self.send)),
    },
  };

  return supervisor.provide({
    actors: {
      ...Object.fromEntries(helperNames.map((name) => [name, helpers[name].provide(helperParts)])),
      claim: promiseActor(() => effects.claim()),
      plan: promiseActor((_, signal) => effects.plan(signal)),
      prepareHandoff: promiseActor(() => effects.prepareHandoff()),
      handOver: promiseActor(effects.handOver),
      sweep: promiseActor(() => effects.sweep()),
      runFolder: watchActor(effects.watchRunFolder),
      homes: watchActor(effects.watchHomes),
      tmpfs: tmpfs.provide({
        actors: {
          mount: promiseActor(() => effects.mount()),
          remount: promiseActor(() => effects.remount()),
          unmount: promiseActor(() => effects.unmount()),
          gauge: watchActor(effects.watchSpace),
        },
        actions: { reportShortage: guarded(() => effects.reportShortage()) },
      }),
      nginx: nginx.provide({
        actors: {
          process: processActor(effects.launchNginx),
          reload: promiseActor(effects.reloadNginx),
          replace: promiseActor(effects.replaceNginx),
          takeOver: promiseActor(effects.takeOverFromNginx),
        },
        actions: { reportFailure },
      }),
      site: site.provide({
        actors: {
          cgiPool: cgiPool.provide(poolParts),
          wsxHost: wsxHost.provide(poolParts),
          service: service.provide(poolParts),
          certificate: certificate.provide({
            actors: {
              check: promiseActor(effects.checkCertificate),
              consult: promiseActor(effects.consultAuthority),
              order: promiseActor(effects.orderCertificate),
            },
            actions: { reportFailure },
          }),
        },
        actions: { reportDefect, release: guarded(({ context }) => effects.releaseSite(context.plan.id)) },
      }),
    },
    actions: {
      reportDefect,
      beginReload: guarded(({ context }) => effects.beginReload(context.tickets)),
      commit: guarded(({ context }) => effects.commit(context.tickets)),
      reject: guarded(({ context }, reason: string) => effects.reject(reason, context.tickets)),
      discard: guarded(() => effects.discard()),
      announceQuit: guarded(() => effects.announceQuit()),
      dismissSurvivors: guarded(() => effects.dismissSurvivors()),
      turnAway: guarded((_, { tickets, why }: TooLate) => effects.turnAway(tickets, why)),
    },
  });
}
