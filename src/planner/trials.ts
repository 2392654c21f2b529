import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { budgets } from '../contracts/budgets.ts';
import type { Budget, Overrun } from '../os/meter.ts';
import type { Draft } from './draft.ts';
import type { Site } from './homes/site.ts';
import type { NginxBinary } from './nginx-binary.ts';
import { type NginxError, testConfig } from './nginx-test.ts';

/** `site` is the one whose line nginx names. That proves nothing if other owners' files were in the test. */
export type TrialError = NginxError & { site?: Site };

/** Runs `nginx -t` on subsets of a draft's sites, and bisects to find those that it refuses. */
export class Trials {
  /** Once these are set, sites are tried as they will be served. */
  logPaths: Record<string, string> | undefined;
  readonly #draft: Draft;
  readonly #nginx: NginxBinary;

  constructor(draft: Draft, nginx: NginxBinary) {
    this.#draft = draft;
    this.#nginx = nginx;
  }

  async try(sites: Site[], { isMetered = false } = {}): Promise<TrialError | undefined> {
    const { text, originOf } = this.#draft.serialise(sites, this.logPaths);
    const file = join(this.#draft.folder, 'trial.conf');
    writeFileSync(file, text, { mode: 0o600 });
    const budget = isMetered && sites.length > 0 ? this.#budgetFor(sites) : undefined;
    const error = await testConfig(this.#nginx, file, budget);
    rmSync(file, { force: true });
    return error && { ...error, ...originOf(error.line ?? 0), ...this.#borrower(sites, error) };
  }

  /** The shortest prefix of `suspects` that nginx refuses after `base`, given that it refuses them all. */
  async shortestRefused(
    base: Site[],
    suspects: Site[],
    error: TrialError,
  ): Promise<{ row: Site[]; error: TrialError }> {
    let [last, accepted, refused] = [error, 0, suspects.length];
    while (refused - accepted > 1) {
      const count = (accepted + refused) >> 1;
      const found = await this.try([...base, ...suspects.slice(0, count)]);
      if (found) [refused, last] = [count, found];
      else accepted = count;
    }
    return { row: suspects.slice(0, refused), error: last };
  }

  /** A minimal set of suspects that nginx refuses after `base`. Most often it has one site. */
  async clashAmong(base: Site[], suspects: Site[], error: TrialError) {
    const sites: Site[] = [];
    for (let left = suspects; left.length > 0; ) {
      left = (await this.shortestRefused([...base, ...sites], left, error)).row;
      sites.push(...left.slice(-1));
      left = left.slice(0, -1);
      const proof = await this.try([...base, ...sites]);
      if (proof) return { sites, proof };
    }
    return undefined;
  }

  /** Those that exceed their budget after `base`, each by itself. */
  async slowAmong(base: Site[], suspects: Site[], known?: Overrun): Promise<{ site: Site; overrun: Overrun }[]> {
    const [site, second] = suspects;
    const overrun = site && (known ?? (await this.try([...base, ...suspects], { isMetered: true }))?.overrun);
    if (!site || !overrun) return [];
    // The time may have gone to `base`. Without that, a site that needs it is refused at once, which proves nothing.
    if (!second) return base.length === 0 || (await this.try([site], { isMetered: true })) ? [{ site, overrun }] : [];
    const half = suspects.length >> 1;
    return [
      ...(await this.slowAmong(base, suspects.slice(0, half))),
      ...(await this.slowAmong(base, suspects.slice(half))),
    ];
  }

  /** Enough for one site at the limit among ordinary ones, so that a costly one cannot hide in a crowd. */
  #budgetFor(sites: Site[]): Budget {
    const { cpuMs, waitMs, memoryBytes } = budgets.nginx;
    const shareOf = (site: Site) => (this.#draft.of(site).trial === 'accepted' ? 1 : site.parts.pem ? 0.012 : 0.004);
    const shares = sites.reduce((sum, site) => sum + shareOf(site), 1);
    return { cpuMs: cpuMs * shares, waitMs, memoryBytes: memoryBytes * shares };
  }

  /** nginx gives no line for an unknown variable. */
  #borrower(sites: Site[], { cause }: NginxError): { site: Site; line: number } | undefined {
    const unknown = /^unknown "(\w+)" variable/.exec(cause)?.[1];
    const uses = (site: Site) => this.#draft.of(site).borrowed?.filter(([variable]) => variable === unknown) ?? [];
    return sites.flatMap((site) => uses(site).map(([, line]) => ({ site, line })))[0];
  }
}
