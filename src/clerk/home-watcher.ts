import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import PQueue from 'p-queue';
import type { WatchOrder } from '../contracts/clerk.ts';
import { fingerprintOfFile } from '../homes/fingerprints.ts';
import { tryStat, WatchedHome } from './watched-home.ts';

const pollMs = 500;
/** Polling all homes may take this part of one core. */
const mostCpu = 0.02;
const longestChangeMs = 10_000;

const cpuMs = () => Object.values(process.cpuUsage()).reduce((sum, micros) => sum + micros / 1000, 0);

/**
 * Looks for changes by polling. inotify would tell of every line of every log in a home, and sees neither what lies
 * behind a link nor what another host writes.
 */
export class HomeWatcher {
  readonly #changed: (owners: (number | null)[]) => void;
  readonly #homes = new Map<string, WatchedHome>();
  /** Paths whose fingerprints differ from the order's, and have not held still yet. */
  readonly #changing = new Map<string, { fingerprint: string; since: number }>();
  #order: WatchOrder | undefined;
  #isRunning = false;

  constructor(changed: (owners: (number | null)[]) => void) {
    this.#changed = changed;
  }

  watch(order: WatchOrder | undefined): void {
    this.#order = order;
    if (!this.#isRunning) void this.#run();
  }

  async #run(): Promise<void> {
    this.#isRunning = true;
    for (let nextRound = 0; this.#order; await sleep(pollMs)) {
      const [order, isRound, before] = [this.#order, performance.now() >= nextRound, cpuMs()];
      await this.#poll(isRound ? await this.#everyPath(order) : [...this.#changing.keys()], order);
      if (isRound) nextRound = performance.now() + (cpuMs() - before) / mostCpu - pollMs;
    }
    this.#isRunning = false;
  }

  async #everyPath({ home, config, fingerprints }: WatchOrder): Promise<string[]> {
    const names = await readdir(home).catch(() => []);
    const paths = new Set([config, ...Object.keys(fingerprints), ...names.map((name) => join(home, name))]);
    for (const path of this.#homes.keys()) if (!paths.has(path)) this.#homes.delete(path);
    return [...paths];
  }

  async #poll(paths: string[], order: WatchOrder): Promise<void> {
    const fingerprints = await new PQueue({ concurrency: 8 }).addAll(
      paths.map(
        (path) => () => (path === order.config ? fingerprintOfFile(path, tryStat) : this.#homeAt(path).fingerprint()),
      ),
    );
    // A plan has read the homes meanwhile, and may have seen later fingerprints than these.
    if (order !== this.#order) return;
    const settled = paths.filter((path, index) => this.#hasSettled(path, fingerprints[index] ?? '', order));
    if (settled.length > 0) this.#changed(settled.map((path) => this.#homes.get(path)?.uid ?? null));
  }

  #homeAt(path: string): WatchedHome {
    const home = this.#homes.get(path) ?? new WatchedHome(path);
    this.#homes.set(path, home);
    return home;
  }

  /** True once for each change, when it has held still. */
  #hasSettled(path: string, fingerprint: string, { fingerprints }: WatchOrder): boolean {
    const earlier = this.#changing.get(path);
    this.#changing.delete(path);
    if (fingerprint === (fingerprints[path] ?? '')) return false;
    const since = earlier?.since ?? performance.now();
    if (fingerprint !== earlier?.fingerprint && performance.now() - since < longestChangeMs) {
      this.#changing.set(path, { fingerprint, since });
      return false;
    }
    if (fingerprint) fingerprints[path] = fingerprint;
    else delete fingerprints[path];
    return true;
  }
}
