import type { Status } from '../../contracts/status.ts';
import type { Instruments } from './instruments.ts';

interface Tally {
  requests: number;
  /** Answers from 500 up. */
  errors: number;
}

/** Counts what happens. It lives in the supervisor, so it outlasts every worker. */
export class Metrics {
  readonly tallies = new Map<string, Tally>();
  #instruments: Promise<Instruments> | undefined;

  countRequests(site: string, finished: [code: number, ms?: number][]): void {
    if (finished.length === 0) return;
    const tally = this.tallies.get(site) ?? { requests: 0, errors: 0 };
    this.tallies.set(site, tally);
    for (const [code] of finished) {
      tally.requests++;
      if (code >= 500) tally.errors++;
    }
    void this.#use(({ requests, durations }) => {
      for (const [code, ms] of finished) {
        requests.inc({ site, code });
        if (ms !== undefined) durations.observe({ site }, ms / 1000);
      }
    });
  }

  countSessions(site: string, opened: number): void {
    void this.#use(({ sessions }) => sessions.inc({ site }, opened));
  }

  countRestart(child: string, site: string | undefined): void {
    void this.#use(({ restarts }) => restarts.inc(site ? { site, child } : { child }));
  }

  countReload(result: 'success' | 'failure'): void {
    void this.#use(({ reloads }) => reloads.inc({ result }));
  }

  forget(site: string): void {
    this.tallies.delete(site);
    void this.#use(({ forget }) => forget(site));
  }

  /** In Prometheus's text format. */
  render(status: Status): Promise<string> {
    return this.#use(({ render }) => render(status));
  }

  /** Loaded at the first use, which keeps the library out of the time that a start takes. */
  async #use<Result>(work: (instruments: Instruments) => Result): Promise<Awaited<Result>> {
    this.#instruments ??= import('./instruments.ts').then(({ createInstruments }) => createInstruments());
    return await work(await this.#instruments);
  }
}
