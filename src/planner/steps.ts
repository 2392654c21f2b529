import { hash } from 'node:crypto';
import { ftruncateSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { PlannerReport, Step } from '../contracts/planner.ts';
import { Failure, messageOf } from '../errors/failure.ts';
import { FileProblem } from '../errors/file-problem.ts';
import { orNothing } from '../errors/or-nothing.ts';
import { stalledFingerprint } from '../homes/fingerprints.ts';

type Entry = { value: unknown } | { problem: string };

/** In a generation's folder. It needs no version, since only the supervisor that ordered it has it read. */
const cacheName = 'compiled.json';

export const digestOf = (...inputs: unknown[]) => hash('sha256', JSON.stringify(inputs), 'base64');

const readCache = (folder: string | undefined): Record<string, Entry> =>
  (folder && orNothing(() => JSON.parse(readFileSync(join(folder, cacheName), 'utf8')))) || {};

/**
 * Runs the work that an owner's files can make costly. The supervisor hears of each step before it begins, so it knows
 * whom to blame. Whatever goes wrong in one is thrown as a FileProblem.
 */
export class Steps {
  readonly #tell: (report: PlannerReport) => void;
  readonly #failedSteps: Map<string, string>;
  readonly #previous: Record<string, Entry>;
  readonly #used: Record<string, Entry> = {};
  #current: Step | undefined;
  #resting: NodeJS.Immediate | undefined;

  constructor(tell: (report: PlannerReport) => void, failedSteps: Record<string, string>, previousFolder?: string) {
    this.#tell = tell;
    this.#failedSteps = new Map(Object.entries(failedSteps));
    this.#previous = readCache(previousFolder);
  }

  /** For file system calls, which may hang. */
  read<Result>(path: string, work: () => Result): Result {
    return this.#run(path, { type: 'step', key: path, compiles: false }, work);
  }

  /** For asynchronous work that may hang. Undefined if an earlier planner hung on it. */
  async wait<Result>(key: string, work: () => Promise<Result>): Promise<Result | undefined> {
    if (this.#failedSteps.has(key)) return undefined;
    this.#enter({ type: 'step', key, compiles: false });
    return work().finally(() => this.#enter(undefined));
  }

  async fingerprint(home: string, work: () => Promise<string>): Promise<string> {
    return this.#failedSteps.has(home)
      ? stalledFingerprint
      : ((await this.wait(`fingerprint of ${home}`, work)) ?? stalledFingerprint);
  }

  /** For work that depends only on a file's `source` and on `inputs`. Its JSON result is cached while `isFresh`. */
  compile<Result>(file: string, source: unknown, inputs: unknown, work: () => Result, isFresh = (_: Result) => true) {
    const key = digestOf(file, source, inputs);
    const cached = this.#previous[key];
    const isHit = cached && ('problem' in cached || isFresh(cached.value as Result));
    this.#used[key] ??= isHit ? cached : this.#compile(file, source, work);
    const entry = this.#used[key];
    if ('value' in entry) return entry.value as Result;
    throw Object.assign(new FileProblem(file, undefined, ''), { message: entry.problem });
  }

  /**
   * Returns the function that saves the cache, if there is room. The file is created now, since the supervisor may be
   * removing the folder by then.
   */
  prepareToSave(folder: string): () => void {
    const fd = orNothing(() => openSync(join(folder, cacheName), 'w', 0o600));
    return () => {
      if (fd === undefined) return;
      try {
        writeFileSync(fd, JSON.stringify(this.#used));
      } catch {
        ftruncateSync(fd);
      }
    };
  }

  #compile(file: string, source: unknown, work: () => unknown): Entry {
    // With no file there is no owner's input to meter.
    if (source === undefined) return { value: work() };
    try {
      return { value: this.#run(file, { type: 'step', key: digestOf(file, source), compiles: true }, work) };
    } catch (error) {
      return { problem: messageOf(error) };
    }
  }

  #run<Result>(file: string, step: Step, work: () => Result): Result {
    const cause = this.#failedSteps.get(step.key);
    if (cause) throw new FileProblem(file, undefined, cause);
    const outer = this.#current;
    this.#enter(step);
    try {
      return work();
    } catch (error) {
      if (error instanceof Failure) throw error;
      const fix = step.compiles ? 'Mend it, or make it simpler.' : 'Mend it, and reload.';
      throw new FileProblem(file, undefined, `jsite cannot read it (${messageOf(error).slice(0, 200)}). ${fix}`);
    } finally {
      this.#enter(outer);
    }
  }

  #enter(step: Step | undefined): void {
    const wasReading = this.#current?.compiles === false;
    this.#current = step;
    clearImmediate(this.#resting);
    // The next home usually follows at once, so deferring `stepsOver` halves the messages.
    if (!step && wasReading) this.#resting = setImmediate(() => this.#tell({ type: 'stepsOver' }));
    else this.#tell(step ?? { type: 'stepsOver' });
  }
}
