import type { Stats } from 'node:fs';
import { lstat, stat } from 'node:fs/promises';
import { fingerprintOfHome, type StatFunction, stalledFingerprint } from '../homes/fingerprints.ts';

const timeoutMs = 3000;
/** A file system's clock may be this coarse. */
const tickMs = 2000;

export const tryStat: StatFunction = (path, how) => (how === 'stat' ? stat : lstat)(path).catch(() => undefined);

/** Takes one home's fingerprint, and never has more than one call waiting on its file system. */
export class WatchedHome {
  /** Its owner when it was last seen. */
  uid: number | null = null;
  readonly #path: string;
  #isBusy = false;
  /** Missing entries need no stat until the home's ctime changes, which saves most of the calls. */
  readonly #missing = new Set<string>();
  #changedAt = 0;

  constructor(path: string) {
    this.#path = path;
  }

  fingerprint(): Promise<string> {
    if (this.#isBusy) return Promise.resolve(stalledFingerprint);
    this.#isBusy = true;
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, timeoutMs, stalledFingerprint);
      void fingerprintOfHome(this.#path, (path, how) => this.#stat(path, how)).then((fingerprint) => {
        this.#isBusy = false;
        clearTimeout(timer);
        resolve(fingerprint);
      });
    });
  }

  async #stat(path: string, how: 'stat' | 'lstat'): Promise<Stats | undefined> {
    if (path === this.#path) return this.#statHome();
    if (this.#missing.has(path)) return undefined;
    const found = await tryStat(path, how);
    // A dangling link's target may appear with no change to the home's ctime.
    if (!found && (how === 'lstat' || !(await tryStat(path, 'lstat')))) this.#missing.add(path);
    return found;
  }

  async #statHome(): Promise<Stats | undefined> {
    const home = await tryStat(this.#path, 'stat');
    const changedAt = home?.ctimeMs ?? 0;
    if (changedAt !== this.#changedAt) this.#missing.clear();
    this.#changedAt = Date.now() - changedAt > tickMs ? changedAt : Number.NaN;
    this.uid = home?.uid ?? null;
    return home;
  }
}
