import type { AnyActorRef } from 'xstate';
import type { SupervisorContext } from '../../machines/supervisor-setup.ts';
import type { Outcome, Reply } from '../contracts/control.ts';
import type { StartMessage } from '../contracts/keeper.ts';
import type { Options } from '../contracts/options.ts';
import type { Claim } from '../contracts/owners.ts';
import { layoutOf } from '../storage/layout.ts';
import { ProcessRecord } from '../storage/process-record.ts';
import { Backends } from './backends/backends.ts';
import { WorkerSupply } from './backends/worker-supply.ts';
import { AcmeClient } from './certificates/acme-client.ts';
import { Certificates } from './certificates/certificates.ts';
import { Cgroups } from './cgroups/cgroups.ts';
import { Clerk } from './clerk.ts';
import { Configurations } from './configurations.ts';
import type { Dashboard } from './dashboard/dashboard.ts';
import { treeOf } from './inspect/actor-view.ts';
import { Metrics } from './inspect/metrics.ts';
import type { Log } from './logger.ts';
import { NginxMaster } from './nginx/nginx-master.ts';
import { OldWorkers } from './nginx/nginx-workers.ts';
import { Planner } from './planning/planner.ts';
import { ReloadShares } from './reload-shares.ts';
import type { RunFolder } from './run-folder.ts';
import { Succession } from './succession/succession.ts';
import { Survivors } from './succession/survivors.ts';
import { TextServer } from './text-server/text-server.ts';
import { RunRoot } from './tmpfs/run-root.ts';

export type Instance = ReturnType<typeof createInstance>;

export interface ReloadRequest {
  options: Partial<Options>;
  /** Where an owner asks: the only homes to read anew. */
  claim?: Claim;
  respond(reply: Reply<Outcome>): void;
}

interface LastReload {
  planning?: Promise<unknown>;
  failure?: string;
}

function sessionsOf(root: AnyActorRef, backends: Backends, uid: number): AnyActorRef[] {
  const sites = Object.values<SupervisorContext['sites'][string]>(root.getSnapshot().context.sites);
  const owned = sites.filter(({ plan }) => backends.get(plan.id)?.tenant.owner.uid === uid);
  return owned
    .flatMap(({ actor }) => treeOf(actor))
    .flatMap(({ ref, view }) => (view.machine === 'wsxSession' ? ref : []));
}

/** The records that one instance's effects keep outside the actors. */
export function createInstance(
  start: StartMessage,
  runFolder: RunFolder,
  log: Log,
  dashboard: Dashboard,
  rootOf: () => AnyActorRef,
) {
  const { bequest } = start;
  const options = bequest?.options ?? start.options;
  const layout = layoutOf(options);
  const record = new ProcessRecord(layout, options);
  const backends = new Backends(layout);
  const [planner, runRoot, oldWorkers] = [new Planner(), new RunRoot(options), new OldWorkers()];
  const cgroups = new Cgroups();
  const configurations = new Configurations(options, { backends, cgroups, planner, runRoot }, bequest?.secret);
  const [clerk, acmeClient] = [new Clerk(), new AcmeClient()];
  const lastReload: LastReload = {};
  return {
    layout,
    log,
    runFolder,
    dashboard,
    record,
    backends,
    cgroups,
    survivors: new Survivors(),
    succession: new Succession(start, { layout, record, configurations }),
    nginx: new NginxMaster({ layout, oldWorkers, record, warn: (message) => log.warn(message) }),
    lastReload,
    runRoot,
    configurations,
    supply: new WorkerSupply(),
    helpers: {
      text: new TextServer({ stateDir: options.stateDir, socketPath: layout.textSocket }),
      planner,
      clerk,
      dashboardServer: dashboard,
      acmeClient,
    },
    certificates: new Certificates(acmeClient, (tenant, lines) => clerk.log(tenant, lines)),
    oldWorkers,
    shares: new ReloadShares({
      oldWorkers,
      mostOld: () => configurations.current?.host.old_generations ?? 0,
      sessionsOf: (uid) => sessionsOf(rootOf(), backends, uid),
    }),
    metrics: new Metrics(),
    requests: new Map<number, ReloadRequest>(),
    nextTries: new WeakMap<AnyActorRef, Date>(),
  };
}
