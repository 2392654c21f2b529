import { setTimeout as sleep } from 'node:timers/promises';
import PQueue from 'p-queue';

const usualTimes = { turnMs: 3000, longestWaitMs: 10 * 60_000 };

/**
 * Runs four jobs for the authority at a time. One that takes longer than `turnMs` is waiting for the authority, so it
 * frees its slot and runs on.
 */
export class JobQueue {
  readonly #queue = new PQueue({ concurrency: 4 });
  readonly #times: typeof usualTimes;

  constructor(times = usualTimes) {
    this.#times = times;
  }

  /** Gives `timed out` after a long wait. The signal ends only the wait, and not a job that has begun. */
  async run<Result>(job: () => Promise<Result>, priority: number, signal: AbortSignal): Promise<Result | 'timed out'> {
    const { turnMs, longestWaitMs } = this.#times;
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), longestWaitMs).unref();
    let outcome: Promise<Result> | undefined;
    const takeTurn = () => {
      clearTimeout(timer);
      outcome = job();
      return Promise.race([outcome, sleep(turnMs, undefined, { ref: false })]);
    };
    await this.#queue.add(takeTurn, { priority, signal: AbortSignal.any([signal, timeout.signal]) }).catch((error) => {
      clearTimeout(timer);
      if (!outcome && !timeout.signal.aborted) throw error;
    });
    return outcome ?? 'timed out';
  }
}
