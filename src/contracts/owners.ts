import type { Owner } from '../os/accounts.ts';
import type { SiteStatus } from './status.ts';

export const ownersSocketName = 'owners.sock';

/** One JSON line on the owners' socket. With no `site` it is about all of the caller's. */
export interface OwnerRequest {
  type: keyof OwnerAnswers;
  site?: string;
  /** The one to restart. */
  service?: string;
}

/** The answer of `jsite --site --status --json`. Fields are only ever added. */
export interface OwnerStatus {
  state: string;
  sites: SiteStatus[];
}

export interface SiteLog {
  /** Such as `example.com error`. */
  label: string;
  path: string;
  owner: Owner;
}

export interface Restarted {
  site: string;
  name: string;
  result: 'replaced' | 'asleep' | 'failed';
  reason?: string;
}

export interface OwnerAnswers {
  status: OwnerStatus;
  /** Only where they are. The command reads them itself, with the caller's rights. */
  logs: SiteLog[];
  restart: Restarted[];
}
