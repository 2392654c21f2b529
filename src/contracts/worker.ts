import type { SessionOrder } from '../../machines/effects.ts';
import type { Owner } from '../os/accounts.ts';
import type { PhpSettings } from '../settings/php-settings.ts';
import type { ServiceSettings } from '../settings/service-settings.ts';
import type { SiteSettings } from '../settings/site-settings.ts';

/** What a worker needs to know to run one tenant's programs. */
export interface WorkerSettings extends Pick<SiteSettings, 'limits' | 'locale' | 'wsx' | 'service'> {
  home: string;
  documentRoot: string;
  binFolder: string;
  urlPrefix: string;
  key: string;
  /** The whole environment that programs start from: HOME, USER, PATH, the site's `[env]` and so on. */
  env: Record<string, string>;
}

/** One run of a service or of PHP. */
export interface ServiceRole {
  kind: 'service';
  name: string;
  /** What stands before its lines in the log. */
  label: string;
  runs: ServiceSettings | PhpSettings;
  /** For the worker to make, and to keep the run's files in. */
  folder: string;
  entrance: string;
  /** Where the worker is to open the socket that the service inherits, if it does. */
  passedSocket?: { path: string; nginxGid: number };
}

export type Role = { kind: 'cgi' } | { kind: 'wsx' } | ServiceRole;

/** From the supervisor, over Node's IPC channel. */
export type Command =
  /** Comes first and once. Before all else the worker joins the `cgroup`, and if it is root becomes `owner` for good. */
  | { type: 'assign'; role: Role; cgroup?: string; owner: Owner; settings: WorkerSettings }
  /** In place of `assign`: remove, as `owner`, the folder that a killed worker left, and exit. */
  | { type: 'sweep'; role: ServiceRole; owner: Owner }
  | { type: 'configure'; settings: WorkerSettings }
  /** Comes with an unread socket from nginx. It may carry several requests only if the supervisor keeps a `copy`. */
  | { type: 'connection'; copy?: number }
  /** No more connections will come: finish those in hand, end or await background jobs, and exit 0. */
  | { type: 'drain'; spareJobs: boolean }
  /** Close a service's WebSockets. */
  | { type: 'hangUp' }
  | { type: 'session'; id: string; order: SessionOrder };

/** A worker exits with this when its service has failed, and says why in its last line on stderr. */
export const serviceFailedCode = 70;

export const heartbeatMs = 2000;
export const maxReportBytes = 64 * 1024;
/** How many of one CGI worker's connections nginx may keep, and how long an idle one. */
export const mostKept = 64;
export const keptForMs = 50;

/** A request's status, and how many milliseconds it took, where that is known. */
export type Finished = [code: number, ms?: number];

/** Sent every `heartbeatMs`, within 100 ms of any change, and just before the worker exits. */
export interface Pulse {
  type: 'pulse';
  /** How many `connection` commands have arrived so far, and how many of those connections are still open. */
  received: number;
  open: number;
  running: number;
  queued: number;
  /** Whether it has live children, jobs that programs left in the background included. */
  hasChildren: boolean;
  /** The part of the last second or so that its event loop was not waiting. */
  utilisation: number;
  /** The requests that were answered since the last pulse. */
  finished: Finished[];
  /** The copies whose connections were closed since the last pulse. */
  closed: number[];
}

/** From a worker, as JSON lines on its stdout. A worker never writes to the IPC channel. */
export type Report =
  /** It runs as the owner, and its service, if it has one, listens. */
  | { type: 'ready' }
  /** What seems to keep its service from being ready. */
  | { type: 'doubt'; reason: string }
  /** Before `ready`: its service's port, which it keeps bound for as long as it lives. */
  | { type: 'holdsPort'; address: string }
  /** Its service has failed. It exits, and so frees the port, once nginx has been led elsewhere. */
  | { type: 'failing' }
  | Pulse
  /** Lines for the tenant's error log. The supervisor adds the time and escapes control characters. */
  | { type: 'log'; lines: string[] }
  /** A room is a session that has `members`. */
  | { type: 'sessionOpened'; id: string; program: string; pid: number; members?: number }
  /** How many it has now, and how many have joined since its last such report. */
  | { type: 'roomChanged'; id: string; members: number; joined: number }
  /** The WebSocket closed, whoever closed it, or a room's last member left. */
  | { type: 'sessionDisconnected'; id: string }
  /** The program exited; others of its process group may live on. */
  | { type: 'sessionExited'; id: string }
  /** The WebSocket is closed and the process group is empty. The two reports above may be left out before this. */
  | { type: 'sessionEnded'; id: string };
