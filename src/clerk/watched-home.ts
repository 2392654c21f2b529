import type { Stats } from 'node:fs';
import { lstat, stat } from 'node:fs/promises';
import { type Look, markOfHome, stalledMark } from '../homes/marks.ts';

const patienceMs = 3000;
/** A file system's clock may be this coarse. */
const tickMs = 2000;

export const look: Look = (path, how) => (how === 'stat' ? stat : lstat)(path).catch(() => undefined);

/** Takes one home's mark again and again, and never has more than one call waiting on its file system. */
export class WatchedHome {
  /** Its owner when it was last seen. */
  uid: number | null = null;
  readonly #path: string;
  #isLooking = false;
  /** Entries that stay missing for as long as the home's own time stands, which saves most of the calls. */
  readonly #missing = new Set<string>();
  #changedAt = 0;

  constructor(path: string) {
    this.#path = path;
  }

  mark(): Promise<string> {
    if (this.#isLooking) return Promise.resolve(stalledMark);
    this.#isLooking = true;
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, patienceMs, stalledMark);
      void markOfHome(this.#path, (path, how) => this.#look(path, how)).then((mark) => {
        this.#isLooking = false;
        clearTimeout(timer);
        resolve(mark);
      });
    });
  }

  async #look(path: string, how: 'stat' | 'lstat'): Promise<Stats | undefined> {
    if (path === this.#path) return this.#lookAtHome();
    if (this.#missing.has(path)) return undefined;
    const found = await look(path, how);
    // A link that leads nowhere may come to lead somewhere, and the home's time would not tell.
    if (!found && (how === 'lstat' || !(await look(path, 'lstat')))) this.#missing.add(path);
    return found;
  }

  async #lookAtHome(): Promise<Stats | undefined> {
    const home = await look(this.#path, 'stat');
    const changedAt = home?.ctimeMs ?? 0;
    if (changedAt !== this.#changedAt) this.#missing.clear();
    this.#changedAt = Date.now() - changedAt > tickMs ? changedAt : Number.NaN;
    this.uid = home?.uid ?? null;
    return home;
  }
}
