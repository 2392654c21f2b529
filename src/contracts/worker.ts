import type { SessionOrder } from '../../machines/effects.ts';
import type { Owner } from '../os/accounts.ts';
import type { PhpSettings } from '../settings/php-settings.ts';
import type { ServiceSettings } from '../settings/service-settings.ts';
import type { SiteSettings } from '../settings/site-settings.ts';

/** What a worker needs to know to run one tenant's programs. */
export interface WorkerSettings extends Pick<SiteSettings, 'limits' | 'locale' | 'wsx'> {
  home: string;
  documentRoot: string;
  binFolder: string;
  urlPrefix: string;
  key: string;
  /** Set while other workers accept on the same socket. */
  hasSiblings?: boolean;
  /** The whole environment that programs start from: HOME, USER, PATH, the site's `[env]` and so on. */
  env: Record<string, string>;
}

/** One run of a service. */
export interface ServiceRole {
  kind: 'service';
  name: string;
  runs: ServiceSettings;
  /** What the service is told in `SOCKET`, if it listens there. */
  ownSocket?: string;
  /** The secret name by which nginx reaches this run, unless it listens on a port. The worker binds that of `fd`. */
  secretSocket: string;
  nginxGid: number;
  upstreamLink: string;
}

export interface PhpRole {
  kind: 'php';
  runs: PhpSettings;
  /** For its configuration. Only the owner may enter. */
  folder: string;
}

export type Role = { kind: 'cgi' } | { kind: 'wsx' } | ServiceRole | PhpRole;

/**
 * A worker's only message on Node's channel, which it closes before it gives up root. The activation socket comes with
 * it, unless no request is for this worker.
 */
export type WorkerStart =
  /** Before all else the worker joins the `cgroup`, and if it is root becomes `owner` for good. */
  | { type: 'work'; role: Role; cgroup?: string; owner: Owner; settings: WorkerSettings }
  /** Close the connections that wait, unread, and print their number. */
  | { type: 'refuse' };

/** From the supervisor, as JSON lines on a worker's stdin. */
export type WorkerCommand =
  /** Start to accept. */
  | { type: 'admit' }
  | { type: 'configure'; settings: WorkerSettings }
  /** Accept no more, finish what is in hand, end or await background jobs, and exit 0. */
  | { type: 'drain'; spareJobs: boolean }
  | { type: 'session'; id: string; order: SessionOrder };

/** A worker exits with this when its service has failed, and says why in its last line on stderr. */
export const serviceFailedCode = 70;

export const heartbeatMs = 2000;
/** How many idle connections to a site's CGI workers nginx may keep, and for how long. */
export const mostKept = 64;
export const keptForMs = 50;
