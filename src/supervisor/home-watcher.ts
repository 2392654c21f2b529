import { lstatSync, readdirSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Options } from '../contracts/options.ts';

const files = ['site.cfg', 'site.toml', 'site.crt', 'site.key'];
const folders = ['site', 'whom', 'whom.bin'];
const lookMs = 500;
/** Looking may take this part of one core. */
const mostCpu = 0.02;
const longestChangeMs = 10_000;
const recentMs = 600_000;

function look(path: string, read: typeof statSync | typeof lstatSync): Stats | undefined {
  try {
    return read(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

const folderMark = (stat?: Stats) => stat && `${stat.ino} ${stat.uid} ${stat.gid} ${stat.mode}`;

function fileMark(path: string): string {
  const entry = look(path, lstatSync);
  const both = entry?.isSymbolicLink() ? [entry, look(path, statSync)] : [entry];
  return both.map((stat) => stat && `${stat.ino} ${stat.size} ${stat.ctimeMs}`).join();
}

/** A text that changes with anything that a configuration is made from. Logs and content are not among that. */
function markOf({ home, config }: Options): string {
  const names = look(home, statSync)?.isDirectory() ? readdirSync(home).sort() : [];
  const marks = names.flatMap((name) => {
    const path = join(home, name);
    const found = folders.map((folder) => folderMark(look(`${path}/${folder}`, statSync)));
    return found.some(Boolean)
      ? [name, folderMark(look(path, statSync)), ...found, ...files.map((file) => fileMark(`${path}/${file}`))]
      : [];
  });
  return [fileMark(config), ...marks].join();
}

/**
 * Looks for changes by polling. inotify would wake the supervisor for every line of every log in a home, and sees
 * neither what lies behind a link nor what another host writes.
 */
export class HomeWatcher {
  #planned = '';
  #reloadTimes: number[] = [];

  /** Call just before the homes are read, so that no later change is missed. */
  notePlan(options: Options): void {
    if (options.watch) this.#planned = markOf(options);
  }

  /** Tells of a change once it has held still. Returns the function that stops it. */
  watch(optionsNow: () => Options, changed: () => void): () => void {
    let [before, sameAt] = ['', performance.now()];
    const step = () => {
      const start = performance.now();
      timer = setTimeout(step, lookMs);
      if (!optionsNow().watch) return;
      const mark = markOf(optionsNow());
      const isSettled = mark === before || start - sameAt > longestChangeMs;
      before = mark;
      if (mark === this.#planned) {
        sameAt = start;
        clearTimeout(timer);
        timer = setTimeout(step, Math.max(lookMs, (performance.now() - start) / mostCpu));
      } else if (isSettled && this.#mayReload(start)) {
        [this.#planned, sameAt] = [mark, start];
        changed();
      }
    };
    let timer = setTimeout(step, lookMs);
    return () => clearTimeout(timer);
  }

  /** Beyond ten recent reloads each one lengthens the pause by a second, or one owner could keep nginx reloading. */
  #mayReload(now: number): boolean {
    this.#reloadTimes = this.#reloadTimes.filter((time) => now - time < recentMs);
    const pauseMs = 1000 * (this.#reloadTimes.length - 10);
    return now - (this.#reloadTimes.at(-1) ?? 0) >= pauseMs && this.#reloadTimes.push(now) > 0;
  }
}
