import type { AnyActorRef } from 'xstate';
import type { HelperName } from './process-table.ts';
import type { Restarts } from './restart-policy.ts';

/** What the machines know of a configuration. Paths, keys and environments stay with the effects. */
export interface Plan {
  generation: number;
  /** Whether nginx cannot reach it by a reload. */
  needsRestart: boolean;
  graceMs: number;
  /** How long a quit tells load balancers to stay away before it closes the listeners. */
  drainMs: number;
  /** Whether nothing in it differs from the plan in force. */
  isUnchanged: boolean;
  sites: SitePlan[];
}

export interface SitePlan {
  /** Unique among the site actors, where an earlier site of the same name may still be stopping. */
  id: string;
  name: string;
  health: 'serving' | 'stale' | 'unavailable';
  idleMs: number;
  graceMs: number;
  /** Of its CGI pool. */
  mostWorkers: number;
  /** Its PHP too. */
  services: Partial<Record<ServiceKind, ServicePlan>>;
  /** Where jsite gets its certificate: a text that changes with that, its names, its authority and any setting. */
  certificate: string | null;
}

export interface ServicePlan {
  /** A text that changes when its settings do. */
  revision: string;
  /** Null for one that never sleeps. */
  idleMs: number | null;
  /** Whether a run must have ended before the next begins. */
  runsAlone: boolean;
}

export const servicePrefix = 'service-';
export type ServiceKind = 'php' | `${typeof servicePrefix}${string}`;
export const isServiceKind = (id: string): id is ServiceKind => id === 'php' || id.startsWith(servicePrefix);

/**
 * The effects keep shorter limits of their own, so these end only a wait that has gone wrong. A plan takes longest, since
 * it may have to find many sites at fault.
 */
export const limitsMs = { step: 120_000, load: 300_000, plan: 3_600_000 };

export const serviceStartLimitMs = 60_000;

/** How long a run that was replaced may go on with its requests. */
export const replacedLimitMs = 300_000;

/** The id of the site's member that a worker works for. */
export type PoolKind = 'cgi' | 'wsx' | ServiceKind;

export type ByPool<Value> = Record<Exclude<PoolKind, 'php'>, Value> & { php?: Value };

export interface WorkerPlan {
  site: string;
  kind: PoolKind;
}

export type SessionOrder =
  /** Close the WebSocket with 1001, and the program's stdin. */
  | 'goAway'
  /** SIGTERM to the program's process group. */
  | 'terminate'
  /** SIGKILL to the group, and drop the connection if it is still there. */
  | 'kill';

/** How long a session's program has after the end of its input, and then after SIGTERM. */
export const sessionWaits = { endOfInputWait: 2000, terminateWait: 3000 };

export type ProcessEvent =
  | { type: 'SPAWNED'; pid: number }
  /** Only nginx can have a predecessor that still accepts. */
  | { type: 'READY'; hasPredecessor?: boolean }
  /** It is frozen, or broke its protocol. */
  | { type: 'FAULTY'; reason: string }
  /** Always the last event, and sent once nothing that the process started is left. */
  | {
      type: 'EXITED';
      reason: string;
      /** It had worked, and did not end by itself. */
      wasKilled?: boolean;
    };

export type ProcessOrder = { type: 'STOP' } | { type: 'KILL' };

export type WorkerEvent =
  | ProcessEvent
  | { type: 'HEARTBEAT' }
  /** What seems to keep its service from being ready. */
  | { type: 'DOUBT'; reason: string }
  | { type: 'SESSION_OPENED'; session: string; program: string; pid: number; members?: number }
  | { type: 'MEMBERS_CHANGED'; session: string; members: number }
  | { type: 'SESSION_DISCONNECTED' | 'SESSION_EXITED' | 'SESSION_ENDED'; session: string };

export type WorkerOrder =
  | ProcessOrder
  /** After `ADMIT` the worker accepts connections. `RETIRE` ends that, as `STOP` does, but spares background jobs. */
  | { type: 'ADMIT' | 'RETIRE' }
  /** Stops waiting for connections, and sends SIGTERM to all that the worker runs. */
  | { type: 'TERMINATE' }
  | { type: 'ORDER'; session: string; order: SessionOrder };

/**
 * `DEMAND`: connections wait and no worker takes them. `SATURATED` and `SLACK`: too few workers, or too many.
 * `CROWDED`: the host has too many workers awake, and these have been idle longest.
 * `RESTART`: the socket that the workers accept on was deleted, and there is a new one.
 */
export type TrafficEvent = { type: 'DEMAND' | 'BUSY' | 'IDLE' | 'SATURATED' | 'SLACK' | 'CROWDED' | 'RESTART' };

export type DemandEvent = { type: 'DEMAND' | 'IDLE' };

export type SpaceEvent = { type: 'SHORT' | 'AMPLE' };

export interface CertificateCheck {
  /** How long until a new one should be ordered, which may be now. */
  dueInMs: number;
  /** How long until its renewal information (ARI) should be fetched. */
  ariInMs: number;
  /** Whether nginx has the one that is stored. */
  isServed: boolean;
}

/** Why an order for a certificate failed. One that the authority `counted` uses up some of its rate limits. */
export interface OrderFailure {
  reason: string;
  counted: boolean;
  retryAfterMs: number;
}

export type Mount = 'mounted' | 'shared' | 'plain';

/** Starts a process, tells its life through `emit`, and returns the function that takes orders for it. */
export type Launch<Input, Event = ProcessEvent, Order = ProcessOrder> = (
  input: Input,
  emit: (event: Event) => void,
) => (order: Order) => void;

/** Emits events until the function that it returns is called. */
export type Watch<Event> = (emit: (event: Event) => void) => () => void;

/** Everything that the machines do to the world. A promise rejects with a message for the administrator. */
export interface Effects {
  mount(): Promise<Mount>;
  /** Gives the mount the options and the room that the reload in progress wants. */
  remount(): Promise<void>;
  unmount(): Promise<void>;
  watchSpace: Watch<SpaceEvent>;
  reportShortage(): void;

  /** Takes the run folder, and takes over the nginx and the workers that an earlier supervisor left. */
  claim(): Promise<void>;
  /** Makes the options of these requests those of the reload in progress. */
  beginReload(tickets: number[]): void;
  /** After a plan that nginx has refused, it looks for the site at fault. */
  plan(signal: AbortSignal): Promise<Plan>;
  /** The plan is in force. Answers the requests. */
  commit(tickets: number[]): void;
  /** Drops the plan in progress, if any, and answers the requests with the reason. */
  reject(reason: string, tickets: number[]): void;
  /** Answers requests that came too late. */
  turnAway(tickets: number[], why: string): void;
  /** Drops a plan that changes nothing. */
  discard(): void;
  /** Tells of damage to the run folder. */
  watchRunFolder: Watch<{ type: 'RUN_FOLDER_DAMAGED' }>;
  watchHomes: Watch<{ type: 'HOMES_CHANGED' }>;
  /** From now on jsite says that it is not ready. */
  announceQuit(): void;
  /** Has the workers that earlier supervisors left close their WebSockets. */
  dismissSurvivors(): void;
  /** Sees to it that a keeper is there and holds every socket, and answers whoever asked for the handoff. */
  prepareHandoff(): Promise<void>;
  /** Gives the keeper all that the next supervisor needs. `isAskedFor` is false for one that could not start. */
  handOver(isAskedFor: boolean): Promise<void>;
  /** Ends every process that is left, and removes the run folder. */
  sweep(): Promise<void>;

  launchNginx: Launch<number>;
  /** Resolves once nginx serves that generation and no other. */
  reloadNginx(generation: number, signal: AbortSignal): Promise<void>;
  /** Resolves once a second nginx serves that generation. */
  replaceNginx(generation: number, signal: AbortSignal): Promise<void>;
  /** Resolves once no earlier nginx accepts. Its workers finish their connections. */
  takeOverFromNginx(generation: number): Promise<void>;
  launchHelper: Launch<HelperName>;
  /** Tells whether a helper is needed now, and of each change from then on. */
  watchDemand(helper: HelperName, emit: (event: DemandEvent) => void): void;
  launchWorker: Launch<WorkerPlan, WorkerEvent, WorkerOrder>;
  watchTraffic(site: string, kind: PoolKind, emit: (event: TrafficEvent) => void): void;
  checkCertificate(site: string): Promise<CertificateCheck>;
  consultAuthority(site: string, signal: AbortSignal): Promise<void>;
  /** Resolves to nothing once the certificate is stored, or the names that keep it from the others are set aside. */
  orderCertificate(site: string, signal: AbortSignal): Promise<OrderFailure | undefined>;

  /** The site's processes are gone. */
  releaseSite(site: string): void;

  reportFailure(failure: { actor: AnyActorRef; site?: string; restarts: Restarts }): void;
  /** An action threw: a bug in jsite. */
  reportDefect(actorId: string, error: unknown): void;
}
