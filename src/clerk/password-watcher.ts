import { execFile } from 'node:child_process';
import { open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { budgets } from '../contracts/budgets.ts';
import { installedFile } from '../installation/installed-file.ts';
import { fingerprintLine, type PasswordFile, type PasswordJob } from '../passwords/password-copy.ts';
import { tryStat } from './watched-home.ts';

const pollMs = 1000;
/** The copier runs outside the site's cgroup, so checking one owner's files may take only this part of one core. */
const mostCpu = 0.1;

async function isCurrent({ source, copy }: PasswordFile): Promise<boolean> {
  const wanted = Buffer.from(fingerprintLine(await tryStat(source, 'stat')));
  const file = await open(copy).catch(() => undefined);
  const found = await file?.read(Buffer.alloc(wanted.length), 0, wanted.length, 0).finally(() => file.close());
  return found?.buffer.equals(wanted) ?? false;
}

/** A copier that failed or hung has no `warnings`, and costs all the time that it took. */
const runCopier = (job: PasswordJob) =>
  new Promise<{ warnings?: string[]; costMs: number }>((resolve) => {
    const start = performance.now();
    const limits = { timeout: 3 * budgets.planner.waitMs, killSignal: 'SIGKILL' } as const;
    execFile(process.execPath, [installedFile('copier.js')], limits, (error, printed) =>
      resolve(error ? { costMs: performance.now() - start } : JSON.parse(printed)),
    )
      .stdin?.on('error', () => {})
      .end(JSON.stringify(job));
  });

/** Has password files copied again when they change. */
export class PasswordWatcher {
  readonly #warn: (site: string, warnings: string[]) => void;
  /** By uid. An owner has one call or one copier at a time, so a home that hangs or keeps changing delays no other owner. */
  #jobs = new Map<number, PasswordJob[]>();
  readonly #watched = new Set<number>();
  /** By site, so that an unchanged fault is logged once. */
  readonly #warned = new Map<string, string>();

  constructor(warn: (site: string, warnings: string[]) => void) {
    this.#warn = warn;
  }

  watch(jobs: PasswordJob[]): void {
    this.#jobs = new Map();
    for (const job of jobs) this.#jobs.set(job.owner.uid, [...(this.#jobs.get(job.owner.uid) ?? []), job]);
    for (const uid of this.#jobs.keys()) if (!this.#watched.has(uid)) void this.#run(uid);
  }

  async #run(uid: number): Promise<void> {
    this.#watched.add(uid);
    while (this.#jobs.has(uid)) {
      let costMs = 0;
      for (const job of this.#jobs.get(uid) ?? []) costMs += await this.#refresh(job);
      await sleep(Math.max(pollMs, costMs / mostCpu), undefined, { ref: false });
    }
    this.#watched.delete(uid);
  }

  /** Gives what it has cost, in milliseconds. */
  async #refresh(job: PasswordJob): Promise<number> {
    const files: PasswordFile[] = [];
    for (const file of job.files) if (!(await isCurrent(file))) files.push(file);
    if (files.length === 0) return 0;
    const { warnings, costMs } = await runCopier({ ...job, files });
    if (!warnings) return costMs;
    if (warnings.length > 0 && this.#warned.get(job.name) !== warnings.join()) this.#warn(job.name, warnings);
    this.#warned.set(job.name, warnings.join());
    return costMs;
  }
}
