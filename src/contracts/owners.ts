import { basename } from 'node:path';
import type { Owner } from '../os/accounts.ts';
import type { Outcome } from './control.ts';
import type { SiteStatus } from './status.ts';
import type { Tenant } from './tenant.ts';

export const ownersSocketName = 'owners.sock';

/** How the answer starts where the caller has no such site. The command knows it by these words. */
export const noSiteWords = 'You have no site';

/** Selects homes: all, or those of a user and of these groups. `name` narrows that to one. */
export interface Claim {
  isAll?: boolean;
  uid?: number;
  gids: number[];
  name?: string;
}

/** A home's name stands for its site and its whom pages. */
export function covers(
  { isAll, uid, gids, name }: Claim,
  { holder, home, hostName, name: own }: Pick<Tenant, 'holder' | 'home' | 'hostName' | 'name'>,
): boolean {
  const isNamed = name === undefined || name === own || name === basename(home) || name.toLowerCase() === hostName;
  return isNamed && (isAll || holder.uid === uid || gids.includes(holder.gid));
}

/** One JSON line on the owners' socket. With no `site` it is about all of the caller's. */
export interface OwnerRequest {
  type: keyof OwnerAnswers;
  site?: string;
  /** The one to restart. */
  service?: string;
}

/** The answer of `jsite --site --status --json`. Fields are only ever added. */
interface OwnerStatus {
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

/** As much of a reload's outcome as is about the caller's sites. */
export type OwnerOutcome = Pick<Outcome, 'sites' | 'changes' | 'notices'>;

export interface OwnerAnswers {
  apply: OwnerOutcome;
  test: OwnerOutcome;
  status: OwnerStatus;
  /** Only where they are. The command reads them itself, with the caller's rights. */
  logs: SiteLog[];
  restart: Restarted[];
}
