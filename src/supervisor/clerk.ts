import { type ClerkCommand, type ClerkReport, clerkReport, type WatchOrder } from '../contracts/clerk.ts';
import type { Tenant } from '../contracts/tenant.ts';
import { printable } from '../errors/printable.ts';
import { poll } from '../os/poll.ts';
import { type PasswordJob, passwordJobOf } from '../passwords/password-copy.ts';
import { remarksOn } from '../wording/problems.ts';
import { Helper } from './children/helper.ts';
import { HeldLogs } from './held-logs.ts';
import type { Generation } from './planning/generation.ts';

/** Beyond this, the lines of a site whose log takes none are dropped. */
const mostWaitingCharacters = 1024 * 1024;
const lingerMs = 10_000;
const flushTimeoutMs = 3000;

interface Append {
  path: string;
  text: string;
  hold: HeldLogs;
}

/** The supervisor's end of the clerk. */
export class Clerk extends Helper<ClerkCommand, ClerkReport> {
  /** Takes the uid of each changed home, or null for a change that only the administrator can make. */
  onChanged = (_owners: (number | null)[]) => {};
  /** By site. The clerk has only the first of each, so a log that hangs takes just one of its threads. */
  readonly #appends = new Map<string, Append[]>();
  #watchOrder: WatchOrder | undefined;
  #withPasswords: Tenant[] = [];
  #passwordJobs: PasswordJob[] = [];

  constructor() {
    super('clerk', { check: clerkReport.parse, longestReport: 2 ** 24 });
  }

  protected override get spawnOptions() {
    return { env: { UV_THREADPOOL_SIZE: '128' } };
  }

  /** Adds lines to a site's error log, soon. */
  log({ name, errorLog }: Tenant, lines: string[]): void {
    const waiting = this.#appends.get(name) ?? [];
    if (lines.length === 0 || waiting.reduce((sum, { text }) => sum + text.length, 0) > mostWaitingCharacters) return;
    const hold = new HeldLogs();
    const path = errorLog && hold.keep(errorLog);
    if (!path) return;
    const time = new Date().toISOString();
    const text = lines.map((line) => `${time} [jsite] ${printable(line)}\n`).join('');
    const [, next] = waiting;
    if (next) {
      // The newest log takes all that waits, so that a site holds two descriptors at most.
      next.hold.release();
      Object.assign(next, { path, hold, text: next.text + text });
    } else if (waiting.push({ path, text, hold }) === 1) {
      this.#appends.set(name, waiting);
      this.#sendNext(name);
      this.reconsider();
    }
  }

  /** Logs for many sites, and settles when that is written. It waits only so long, and not for a log that is behind. */
  async logAll(entries: { tenant: Tenant; lines: string[] }[]): Promise<void> {
    const prompt = entries.filter(({ tenant }) => !this.#appends.has(tenant.name));
    for (const { tenant, lines } of entries) this.log(tenant, lines);
    const firsts = prompt.map(({ tenant: { name } }) => ({ name, first: this.#appends.get(name)?.[0] }));
    await poll(
      () => firsts.every(({ name, first }) => !first || this.#appends.get(name)?.[0] !== first),
      flushTimeoutMs,
    );
  }

  watch(order: WatchOrder | undefined): void {
    this.#watchOrder = order;
    this.send({ type: 'watch', order });
    this.reconsider();
  }

  keepPasswordCopies(generation: Generation | undefined): void {
    this.#withPasswords = generation?.tenants.filter(({ passwordFiles }) => passwordFiles) ?? [];
    this.#passwordJobs = generation ? this.#withPasswords.map((each) => passwordJobOf(each, generation.nginxUser)) : [];
    this.send({ type: 'passwords', jobs: this.#passwordJobs });
    this.reconsider();
  }

  protected get isNeeded(): boolean {
    return this.#appends.size > 0 || this.#watchOrder !== undefined || this.#passwordJobs.length > 0;
  }

  protected begin(): void {
    this.send({ type: 'watch', order: this.#watchOrder });
    this.send({ type: 'passwords', jobs: this.#passwordJobs });
    for (const site of this.#appends.keys()) this.#sendNext(site);
  }

  protected take(report: ClerkReport): void {
    if (report.type === 'changed') {
      this.onChanged(report.owners);
      return;
    }
    if (report.type === 'warned') {
      const tenant = this.#withPasswords.find(({ name }) => name === report.site);
      if (tenant) this.log(tenant, remarksOn({ problems: [], warnings: report.warnings }));
      return;
    }
    this.#appends.get(report.site)?.shift()?.hold.release();
    this.#sendNext(report.site);
    this.linger(lingerMs);
  }

  #sendNext(site: string): void {
    const [next] = this.#appends.get(site) ?? [];
    if (next) this.send({ type: 'append', site, path: next.path, text: next.text });
    else this.#appends.delete(site);
  }
}
