import { chmodSync, existsSync } from 'node:fs';
import { type Access, setAccess } from '../../os/acl.ts';
import { libc } from '../../os/libc.ts';
import { isRoot } from '../../os/processes.ts';
import type { RateLimit } from '../../os/rate-limit.ts';
import type { Principals } from './caller.ts';

const recheckMs = 1000;

/**
 * Limits the time that each share's connections to the owners' socket take. Most of that is spent on accepting, before
 * the caller is known, so an ACL on the socket keeps out a share that is over its limit.
 */
export class ConnectionLimit {
  readonly #path: string;
  readonly #holders: () => Principals;
  readonly #time: RateLimit;
  readonly #barred = new Map<string, Principals>();
  #timer: NodeJS.Timeout | undefined;

  /** `holders` are those who have sites. */
  constructor(path: string, holders: () => Principals, time: RateLimit) {
    this.#path = path;
    this.#holders = holders;
    this.#time = time;
  }

  /** False if the share is used up. Then `callers` cannot connect any more. */
  charge(share: string, callers: Principals, usedMs: number): boolean {
    this.#time.charge(share, usedMs);
    if (this.#time.waitMs(share) === 0) return true;
    const before = this.#barred.get(share);
    const [uids, gids] = [union(before?.uids, callers.uids), union(before?.gids, callers.gids)];
    if (uids.length === before?.uids.length && gids.length === before.gids.length) return false;
    this.#barred.set(share, { ...callers, uids, gids });
    this.#enforce();
    return false;
  }

  /** Repeats while anybody is barred, since sites come and go, and the socket may be made anew. */
  #enforce(): void {
    clearTimeout(this.#timer);
    // Without root the socket is the one user's alone.
    if (!isRoot) return;
    for (const share of this.#barred.keys()) if (this.#time.waitMs(share) === 0) this.#barred.delete(share);
    if (this.#barred.size > 0) this.#timer = setTimeout(() => this.#enforce(), recheckMs).unref();
    const access = this.#access();
    if (libc) setAccess(this.#path, access);
    // Without native calls there are no ACLs, and all callers have one share.
    else if (existsSync(this.#path)) chmodSync(this.#path, access.others ? 0o666 : 0o600);
  }

  #access(): Access {
    const barred = [...this.#barred.values()];
    const holders = barred.length > 0 ? this.#holders() : { uids: [], gids: [] };
    const rightsOf = (kind: 'uids' | 'gids') =>
      new Map([
        ...holders[kind].map((id) => [id, true] as const),
        ...barred.flatMap((principals) => principals[kind]).map((id) => [id, false] as const),
      ]);
    return { users: rightsOf('uids'), groups: rightsOf('gids'), others: !barred.some(({ others }) => others) };
  }
}

const union = (some: number[] = [], more: number[]) => [...new Set([...some, ...more])];
