import type { Outcome } from './control.ts';
import type { Installation, Options } from './options.ts';
import type { ProcessStatus } from './status.ts';

// An upgrade keeps the keeper, so a supervisor must understand the keeper of every earlier version. Only ever add here.

/** In an installation's folder. A running keeper looks for this name in every later version. */
export const supervisorFile = 'supervisor.cjs';

/** What a supervisor leaves with the keeper for its successor. The keeper does not look inside. */
export interface Handoff {
  options: Options;
  secret: string;
}

/** What a keeper is started with. */
export interface KeeperConfig {
  installation: Installation;
  options: Options;
  foreground: boolean;
  /** Set by a supervisor whose keeper was killed. It is the new keeper's parent, and about to leave. */
  adopt?: true;
}

/** The first message to a supervisor that is to serve. */
export interface StartMessage {
  name: 'serve';
  options: Options;
  foreground: boolean;
  keeper: ProcessStatus;
  /** Running keepers know it by this name. */
  bequest?: Handoff;
  /** The names of the sockets that it has inherited, from `firstHeldDescriptor` on. */
  sockets: string[];
}

export const firstHeldDescriptor = 4;

export const reloadSignals = ['SIGHUP', 'SIGUSR1'] as const;
export const quitSignals = ['SIGTERM', 'SIGINT', 'SIGQUIT'] as const;
export type Signal = (typeof reloadSignals | typeof quitSignals)[number];

/** Either side answers a `ping` with a `pong`, once it has dealt with all that came before. */
type Probe = { type: 'ping' | 'pong' };

/** Over Node's IPC channel, as is `ToKeeper`. */
export type FromKeeper =
  | Probe
  /** As a message, since a real one would kill a supervisor that is still loading. */
  | { type: 'signal'; signal: Signal }
  | { type: 'status'; keeper: ProcessStatus };

export type ToKeeper =
  | Probe
  /** Comes with a socket. */
  | { type: 'hold'; name: string }
  | { type: 'release'; names: string[] }
  /** After a start and each reload. `outcome` is there if somebody waits to see it. */
  | { type: 'serving'; bequest: Handoff; outcome?: Outcome }
  /** It is about to exit, and wants a successor. */
  | { type: 'leaving'; upgrade?: Installation }
  | { type: 'quitting' }
  /** Its last message. `hasLeft` says that processes and files remain for a successor. */
  | { type: 'ended'; hasLeft: boolean; error?: string; leaving?: boolean };

/** Runs one instance until it has quit, and gives the failure if there was one. */
export type Keep = (
  config: KeeperConfig,
  onServing: (outcome: Outcome) => void,
) => Promise<{ error: string; leaving: boolean } | undefined>;
