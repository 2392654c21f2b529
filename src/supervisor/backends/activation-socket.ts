import { chownSync, existsSync, rmSync } from 'node:fs';
import { isServiceKind, type PoolKind, serviceStartLimitMs } from '../../../machines/effects.ts';
import type { Account } from '../../os/accounts.ts';
import { type SocketHandle, setBlocking, whenConnectionWaits } from '../../os/internals.ts';
import { holdListener, releaseSockets } from '../succession/held-sockets.ts';

/** For a service that is down, and for a worker that keeps failing to start. */
const shortWaitMs = 15_000;
/** A worker that is only slow to get its turn, as in a crawl, is worth a long wait. */
const longWaitMs = 300_000;
const checkEveryMs = 250;

/**
 * The socket by which nginx reaches one of a site's pools. The supervisor holds it and never accepts on it: while no
 * worker does, connections wait in the kernel's queue, and none stays there for ever.
 */
export class ActivationSocket {
  /** Has the waiting connections closed, which nginx answers with 502. It gives up once a worker accepts. */
  refuseWaiting = async (_why: string, _calledOff: AbortSignal): Promise<void> => {};
  readonly #kind: PoolKind;
  readonly #onDemand: () => void;
  #held: { socket: SocketHandle; name: string; path: string } | undefined;
  #isLent = false;
  /** There while no worker accepts. */
  #watching: AbortController | undefined;
  #deadlineCheck: NodeJS.Timeout | undefined;
  /** Outlasts a worker that is admitted, and dies before it has accepted anything. */
  #waitingSince: number | undefined;
  #failures = { count: 0, reason: '' };
  /** A takeover starts everything afresh, so until then a connection waits for as long as a start may take. */
  #resumedBy = 0;

  constructor(kind: PoolKind, onDemand: () => void) {
    this.#kind = kind;
    this.#onDemand = onDemand;
  }

  /** Whether connections wait, and no worker accepts. */
  get hasDemand(): boolean {
    return this.#deadlineCheck !== undefined;
  }

  /** True if that replaces a deleted socket which workers may still have. */
  listen(path: string, nginxUser: Account): boolean {
    if (path === this.#held?.path && existsSync(path)) return false;
    const { socket, name, isInherited } = holdListener(path, nginxUser);
    const wasLent = this.#isLent;
    this.#drop();
    this.#held = { socket, name, path };
    if (isInherited) this.#resumedBy = performance.now() + serviceStartLimitMs;
    this.watch();
    return wasLent;
  }

  /** For a process that is to accept on it. */
  lend(): SocketHandle | undefined {
    this.#isLent = true;
    return this.#held?.socket;
  }

  giveTo({ uid, gid }: Account): void {
    if (this.#held && existsSync(this.#held.path)) chownSync(this.#held.path, uid, gid);
  }

  /** Call when the last worker has stopped accepting. */
  watch(): void {
    this.unwatch();
    this.#watching = new AbortController();
    const { signal } = this.#watching;
    if (!this.#held) return;
    signal.onabort = whenConnectionWaits(this.#held.socket, () => {
      this.#waitingSince ??= performance.now();
      this.#deadlineCheck = setInterval(() => this.#checkDeadline(signal), checkEveryMs).unref();
      this.#onDemand();
    });
    // Watching has made it non-blocking, and php-fpm's processes exit if their `accept` does not wait.
    if (this.#kind === 'php') setBlocking(this.#held.socket, true);
  }

  unwatch(): void {
    this.#watching?.abort();
    clearInterval(this.#deadlineCheck);
    this.#watching = this.#deadlineCheck = undefined;
  }

  /** A worker has shown that it accepts. */
  noteServing(): void {
    this.#waitingSince = undefined;
    this.#failures = { count: 0, reason: '' };
  }

  noteFailedStart(reason: string): void {
    this.#failures = { count: this.#failures.count + 1, reason };
  }

  close(): void {
    if (this.#held) rmSync(this.#held.path, { force: true });
    this.#drop();
  }

  #drop(): void {
    this.unwatch();
    if (this.#held) releaseSockets([this.#held.name]);
    this.#held?.socket.close();
    [this.#held, this.#waitingSince, this.#isLent] = [undefined, undefined, false];
  }

  async #checkDeadline(signal: AbortSignal): Promise<void> {
    const { count, reason } = this.#failures;
    // One failed start may be a worker that was frozen or killed just then.
    const limitMs = isServiceKind(this.#kind) || count > 1 ? shortWaitMs : longWaitMs;
    if (performance.now() < Math.max((this.#waitingSince ?? 0) + limitMs, this.#resumedBy)) return;
    clearInterval(this.#deadlineCheck);
    this.#waitingSince = undefined;
    const why = count > 0 ? `its last start failed: ${reason}` : 'it is slow to start, or the host is overloaded';
    // If no process can be had for it, the connections are seen again, and so get another deadline.
    await this.refuseWaiting(`was not ready within ${limitMs / 1000} s: ${why}`, signal).catch(() => {});
    if (!signal.aborted) this.watch();
    else if (this.#held && this.#kind === 'php') setBlocking(this.#held.socket, true);
  }
}
