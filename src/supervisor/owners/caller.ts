import { basename } from 'node:path';
import type { Generation } from '../../contracts/generation.ts';
import { isStandIn } from '../../contracts/owner-of.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import type { Peer } from '../../os/peer.ts';

type Homes = Pick<Generation, 'tenants' | 'nginxUser'>;

/** Somebody on the owners' socket, and which sites are theirs. */
export class Caller {
  readonly uid: number;
  /** Root, or whoever runs this jsite without root. */
  readonly isAdministrator: boolean;
  readonly #gids: Set<number>;

  constructor({ uid, gids }: Peer) {
    this.uid = uid;
    this.isAdministrator = uid === 0 || uid === process.getuid?.();
    this.#gids = new Set(gids);
  }

  /** With a name, only the site and the whom pages of that home. */
  sitesIn({ tenants, nginxUser }: Homes, name?: string): Tenant[] {
    // Any owner can make nginx connect, and `nobody` runs the programs of all of root's homes: neither speaks for one site.
    if (!this.isAdministrator && (this.uid === nginxUser.uid || isStandIn(this.uid))) return [];
    const isMember = (gid: number) => !isStandIn(gid) && gid !== nginxUser.gid && this.#gids.has(gid);
    return tenants.filter(
      ({ owner, home, hostName, name: own }) =>
        (this.isAdministrator || owner.uid === this.uid || isMember(owner.gid)) &&
        (name === undefined || name === own || name === basename(home) || name.toLowerCase() === hostName),
    );
  }

  /** Whose share pays for the caller. One user may command thousands of uids, so only an owner's own counts. */
  shareIn(homes: Homes): string {
    const sites = this.sitesIn(homes);
    if (this.isAdministrator || sites.some(({ owner }) => owner.uid === this.uid)) return `user ${this.uid}`;
    return sites[0] ? `group ${sites[0].owner.gid}` : 'users with no site';
  }
}
