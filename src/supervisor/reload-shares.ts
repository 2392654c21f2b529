import type { AnyActorRef } from 'xstate';
import { slidingWindow } from '../os/rate-limit.ts';
import type { OldWorkers } from './nginx/nginx-workers.ts';

const tenMinutes = slidingWindow(600_000);
const freeReloads = 10;
/** An owner's reloads may leave this many old generations, even when the host is at its limit. */
const guaranteedGenerations = 8;
const retryMs = 250;
/** How long a generation's workers get to end, once its sessions have. */
const drainMs = 2000;

const isOpen = (session: AnyActorRef) => session.getSnapshot().status === 'active';

interface ReloadHost {
  oldWorkers: OldWorkers;
  /** The setting `old_generations`. */
  mostOld(): number;
  /** The actors of an owner's open WebSockets. */
  sessionsOf(uid: number): AnyActorRef[];
}

/** Decides when a site's owner may cause a reload, so that none can use reloads up or harm another by them. */
export class ReloadShares {
  readonly #host: ReloadHost;
  readonly #times = new Map<number, number[]>();
  /** For each owner's recent reloads, oldest first: the owner's sessions that it left on old generations. */
  readonly #left = new Map<number, AnyActorRef[][]>();
  /** The sessions that were last closed for an owner's next reload, and when one of them was last seen open. */
  readonly #closing = new Map<number, { sessions: AnyActorRef[]; openAt: number }>();
  readonly #waiting = new Map<number, () => void>();
  readonly #causes = new Set<number>();
  #timer: NodeJS.Timeout | undefined;

  constructor(host: ReloadHost) {
    this.#host = host;
  }

  /** Charges the next reload to the owner, or returns why the owner must wait. */
  take(uid: number): string | undefined {
    const left = (this.#left.get(uid) ?? [])
      .map((sessions) => sessions.filter(isOpen))
      .filter(({ length }) => length > 0);
    const refusal = this.#refusalOf(uid);
    if (refusal) {
      // While the reload must wait anyway, the sessions may yet end by themselves.
      if (this.#pauseMs(uid) <= 0) this.#makeRoom(uid, left[0] ?? []);
      return refusal;
    }
    this.#closing.delete(uid);
    this.#times.set(uid, [...this.#recentTimes(uid), performance.now()]);
    const known = new Set(left.flat());
    this.#left.set(uid, [...left, this.#host.sessionsOf(uid).filter((session) => !known.has(session))]);
    this.#causes.add(uid);
    return undefined;
  }

  /** Calls `reload` once the owner's turn has come, unless some other reload begins first. */
  whenDue(uid: number, reload: () => void): void {
    this.#waiting.set(uid, reload);
    this.#release();
  }

  /** Why a change of this owner's has not been loaded yet, if one waits. */
  delayOf(uid: number): string | undefined {
    return this.#waiting.has(uid) ? this.#refusalOf(uid) : undefined;
  }

  /** A reload begins, and will read every home. Gives the owners who caused it. */
  begin(): number[] {
    const causes = [...this.#causes];
    this.#causes.clear();
    this.#waiting.clear();
    return causes;
  }

  #release(): void {
    clearTimeout(this.#timer);
    for (const [uid, reload] of this.#waiting) {
      if (!this.take(uid) && this.#waiting.delete(uid)) reload();
    }
    if (this.#waiting.size > 0) this.#timer = setTimeout(() => this.#release(), retryMs);
  }

  /** Closes the owner's oldest sessions, unless the last batch may still free a generation. */
  #makeRoom(uid: number, oldest: AnyActorRef[]): void {
    const [closing, now] = [this.#closing.get(uid), performance.now()];
    if (closing?.sessions.some(isOpen)) closing.openAt = now;
    if (closing && now - closing.openAt < drainMs) return;
    this.#closing.set(uid, { sessions: oldest, openAt: now });
    for (const session of oldest) session.send({ type: 'GO_AWAY' });
  }

  #pauseMs(uid: number): number {
    const times = this.#recentTimes(uid);
    if (times.length <= freeReloads) return 0;
    return (times.at(-1) ?? 0) + 1000 * (times.length - freeReloads) - performance.now();
  }

  #recentTimes(uid: number): number[] {
    return tenMinutes.recent(this.#times.get(uid) ?? [], performance.now());
  }

  #leftTooMany(uid: number): boolean {
    const { lingering } = this.#host.oldWorkers;
    const own = lingering.filter(({ causedBy }) => causedBy.includes(uid));
    return own.length >= guaranteedGenerations && lingering.length >= this.#host.mostOld();
  }

  #refusalOf(uid: number): string | undefined {
    if (this.#leftTooMany(uid))
      return "Your reloads have left as many old configurations with open connections as they may. Your changes load when some of those close, or with anybody else's reload.";
    const pauseMs = this.#pauseMs(uid);
    if (pauseMs <= 0) return undefined;
    return `You have caused ${this.#recentTimes(uid).length} reloads in ten minutes, so the next must wait ${Math.ceil(pauseMs / 1000)} s.`;
  }
}
