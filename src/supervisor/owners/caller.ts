import type { Generation } from '../../contracts/generation.ts';
import { isStandIn } from '../../contracts/owner-of.ts';
import { type Claim, covers } from '../../contracts/owners.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import type { Peer } from '../../os/peer.ts';

/** The homes that are a caller's. Whoever runs jsite has them all. */
export function claimOf({ uid, gids }: Peer, { nginxUser }: Generation): Claim {
  if (uid === 0 || uid === process.getuid?.()) return { isAll: true, gids: [] };
  // Any owner can make nginx connect, and `nobody` runs the programs of all of root's homes: neither speaks for one site.
  if (uid === nginxUser.uid || isStandIn(uid)) return { gids: [] };
  return { uid, gids: gids.filter((gid) => gid !== 0 && gid !== nginxUser.gid && !isStandIn(gid)) };
}

export const sitesOf = (claim: Claim, generation: Generation | undefined): Tenant[] =>
  generation?.tenants.filter((tenant) => covers(claim, tenant)) ?? [];

/** Whose share pays for a caller with these sites. One user may command thousands of uids, so only an owner's own counts. */
export function shareOf({ isAll, uid }: Claim, sites: Tenant[]): string {
  if (isAll) return 'the administrator';
  if (sites.some(({ holder }) => holder.uid === uid)) return `user ${uid}`;
  return sites[0] ? `group ${sites[0].holder.gid}` : 'users with no site';
}
