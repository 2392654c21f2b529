import { type Claim, covers } from '../../contracts/owners.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { isStandIn } from '../../homes/owner-of.ts';
import type { Peer } from '../../os/peer.ts';
import type { Generation } from '../planning/generation.ts';

const isAdministrator = (uid: number) => uid === 0 || uid === process.getuid?.();
const countsForSite = (gid: number, { nginxUser }: Generation) => gid !== 0 && gid !== nginxUser.gid && !isStandIn(gid);

/** The homes that are a caller's. Whoever runs jsite has them all. */
export function claimOf({ uid, gids }: Peer, generation: Generation): Claim {
  if (isAdministrator(uid)) return { isAll: true, gids: [] };
  // Any owner can make nginx connect, and `nobody` runs the programs of all of root's homes: neither speaks for one site.
  if (uid === generation.nginxUser.uid || isStandIn(uid)) return { gids: [] };
  return { uid, gids: gids.filter((gid) => countsForSite(gid, generation)) };
}

export const sitesOf = (claim: Claim, generation: Generation | undefined): Tenant[] =>
  generation?.tenants.filter((tenant) => covers(claim, tenant)) ?? [];

/** The users and groups of an ACL. */
export interface Principals {
  uids: number[];
  gids: number[];
  /** All who have no site. */
  others?: boolean;
}

export interface CallerShare {
  name: string;
  /** Whom to keep from connecting, so that this caller cannot. */
  principals: Principals;
}

const userShare = (uid: number): CallerShare => ({ name: `user ${uid}`, principals: { uids: [uid], gids: [] } });
const noSiteShare = (uids: number[]): CallerShare => ({
  name: 'users with no site',
  principals: { uids, gids: [], others: true },
});

/** Whose share pays for a caller. One user may command thousands of uids, so only an owner's own counts. */
export function shareOf(peer: Peer | undefined, generation: Generation | undefined): CallerShare {
  if (!peer) return noSiteShare([]);
  if (isAdministrator(peer.uid)) return { name: 'the administrator', principals: { uids: [], gids: [] } };
  if (!generation) return userShare(peer.uid);
  const claim = claimOf(peer, generation);
  const holders = sitesOf(claim, generation).map(({ holder }) => holder);
  if (holders.some(({ uid }) => uid === claim.uid)) return userShare(peer.uid);
  const gids = [...new Set(holders.map(({ gid }) => gid))];
  if (gids.length > 0) return { name: `group ${gids[0]}`, principals: { uids: [], gids } };
  // nginx and `nobody` may have a home or a home's group, which would let them in.
  return noSiteShare(claim.uid === undefined ? [peer.uid] : []);
}

/** All who have a site. */
export function holdersIn(generation: Generation | undefined): Principals {
  if (!generation) return { uids: [], gids: [] };
  const holders = generation.tenants.map(({ holder }) => holder);
  const gids = holders.map(({ gid }) => gid).filter((gid) => countsForSite(gid, generation));
  return { uids: holders.map(({ uid }) => uid), gids };
}
