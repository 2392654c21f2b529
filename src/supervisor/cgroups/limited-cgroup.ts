import { close, mkdirSync, openSync, write } from 'node:fs';
import { join } from 'node:path';
import type { CgroupUse } from '../../contracts/status.ts';
import type { CgroupFolder } from '../../os/cgroup-folder.ts';
import { type CgroupLimits, filesFor, type HitName, hitCounters } from './cgroup-limits.ts';

/** A process that was sent here has arrived by then, or has been given up. */
const arrivalMs = 60_000;
const tellAgainAfterMs = 60_000;

/** A site's cgroup, or nginx's: it holds limits, and tells when one is hit. One that nothing runs in is not read. */
export class LimitedCgroup {
  readonly folder: CgroupFolder;
  tell: (message: string) => void = () => {};
  #limits: CgroupLimits = {};
  #written: Record<string, string | number> = {};
  readonly #told = new Map<HitName, { hits: number; at: number }>();
  #watchedUntil = performance.now() + arrivalMs;
  /** Set while nothing runs in it. */
  #lastUse: CgroupUse | undefined;

  /** The folder may be in use already. Its hits so far were an earlier supervisor's to tell. */
  constructor(folder: CgroupFolder) {
    this.folder = folder;
    for (const [name, hits] of this.#hits()) this.#told.set(name, { hits, at: -tellAgainAfterMs });
  }

  /** Gets it ready for a process that is about to join. */
  open(limits: CgroupLimits): CgroupFolder {
    if (mkdirSync(this.folder.path, { recursive: true })) this.#written = {};
    this.limit(limits);
    this.#watchedUntil = performance.now() + arrivalMs;
    this.#lastUse = undefined;
    return this.folder;
  }

  limit(limits: CgroupLimits): void {
    this.#limits = limits;
    for (const [file, value] of Object.entries(filesFor(limits))) {
      if (this.#written[file] === value || !this.folder.has(file)) continue;
      if (file === 'memory.max' && this.folder.isPopulated) {
        // Whoever lowers this waits until the memory is freed, and the supervisor must not.
        const fd = openSync(join(this.folder.path, file), 'r+');
        write(fd, String(value), () => close(fd));
      } else this.folder.write(file, value);
      this.#written[file] = value;
    }
  }

  /** Tells of new hits, of each limit at most once a minute. */
  look(): void {
    if (this.#lastUse) return;
    const now = performance.now();
    for (const [name, told] of this.#told) {
      const { file, key, unit, outcome } = hitCounters[name];
      const limit = this.#limits[name];
      if (limit === undefined || now - told.at < tellAgainAfterMs) continue;
      const hits = this.folder.count(file, key);
      if (hits <= told.hits) continue;
      this.#told.set(name, { hits, at: now });
      this.tell(`${name} (${limit}${unit}) was reached, so ${outcome}.`);
    }
    if (this.folder.isPopulated) this.#watchedUntil = now + arrivalMs;
    else if (now > this.#watchedUntil) this.#lastUse = this.use;
  }

  get use(): CgroupUse {
    if (this.#lastUse) return this.#lastUse;
    const amountIn = (file: string) => (this.folder.has(file) ? Number(this.folder.read(file)) : null);
    return {
      cpuSeconds: this.folder.count('cpu.stat', 'usage_usec') / 1e6,
      memoryBytes: amountIn('memory.current'),
      tasks: amountIn('pids.current'),
      hits: Object.fromEntries(this.#hits()),
    };
  }

  #hits(): [HitName, number][] {
    return Object.entries(hitCounters).map(([name, { file, key }]) => [name as HitName, this.folder.count(file, key)]);
  }
}
