import { close, mkdirSync, openSync, write } from 'node:fs';
import { join } from 'node:path';
import type { CgroupUse } from '../../contracts/status.ts';
import type { CgroupFolder } from '../../os/cgroup-folder.ts';
import { type CgroupLimits, filesFor, type HitName, hitCounters } from './cgroup-limits.ts';

/** How long an empty cgroup is still polled, since a process may be about to join it. */
const joinTimeoutMs = 60_000;
const logIntervalMs = 60_000;

/** A site's cgroup, or nginx's: it holds limits, and logs when one is hit. An empty cgroup is not polled. */
export class LimitedCgroup {
  readonly folder: CgroupFolder;
  log: (message: string) => void = () => {};
  #limits: CgroupLimits = {};
  #written: Record<string, string | number> = {};
  readonly #logged = new Map<HitName, { hits: number; at: number }>();
  #watchedUntil = performance.now() + joinTimeoutMs;
  /** Set while nothing runs in it. */
  #lastUse: CgroupUse | undefined;

  /** The folder may be in use already. An earlier supervisor has logged its hits so far. */
  constructor(folder: CgroupFolder) {
    this.folder = folder;
    for (const [name, hits] of this.#hits()) this.#logged.set(name, { hits, at: -logIntervalMs });
  }

  /** Gets it ready for a process that is about to join. */
  open(limits: CgroupLimits): CgroupFolder {
    if (mkdirSync(this.folder.path, { recursive: true })) this.#written = {};
    this.limit(limits);
    this.#watchedUntil = performance.now() + joinTimeoutMs;
    this.#lastUse = undefined;
    return this.folder;
  }

  limit(limits: CgroupLimits): void {
    this.#limits = limits;
    for (const [file, value] of Object.entries(filesFor(limits))) {
      if (this.#written[file] === value || !this.folder.has(file)) continue;
      if (file === 'memory.max' && this.folder.isPopulated) {
        // Lowering this blocks until the memory is freed, so the write is asynchronous.
        const fd = openSync(join(this.folder.path, file), 'r+');
        write(fd, String(value), () => close(fd));
      } else this.folder.write(file, value);
      this.#written[file] = value;
    }
  }

  /** Logs new hits, for each limit at most once a minute. */
  checkHits(): void {
    if (this.#lastUse) return;
    const now = performance.now();
    for (const [name, logged] of this.#logged) {
      const { file, key, unit, outcome } = hitCounters[name];
      const limit = this.#limits[name];
      if (limit === undefined || now - logged.at < logIntervalMs) continue;
      const hits = this.folder.count(file, key);
      if (hits <= logged.hits) continue;
      this.#logged.set(name, { hits, at: now });
      this.log(`${name} (${limit}${unit}) was reached, so ${outcome}.`);
    }
    if (this.folder.isPopulated) this.#watchedUntil = now + joinTimeoutMs;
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
