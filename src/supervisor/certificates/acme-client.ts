import {
  type AcmeCommand,
  type AcmeJobs,
  type AcmeReport,
  type AcmeResult,
  acmeReport,
  orderTimeoutMs,
} from '../../contracts/acme-client.ts';
import { Helper } from '../children/helper.ts';

const lingerMs = 2000;
/** For a few requests, each of which the client gives up after 30 seconds. */
const requestsMs = 5 * 60_000;
const longestMs = { account: requestsMs, renewalInfo: requestsMs, order: orderTimeoutMs + requestsMs };
/** Whom the client trusts, and through which proxy it goes. */
const passedOn = /^(NODE_EXTRA_CA_CERTS|NODE_OPTIONS|SSL_CERT_(FILE|DIR)|(https?|all|no)_proxy)$/i;

/** The supervisor's end of the ACME client. */
export class AcmeClient extends Helper<AcmeCommand, AcmeReport> {
  readonly #jobs = new Map<number, { command: AcmeCommand; settle(result: AcmeResult): void }>();
  #lastId = 0;

  constructor() {
    super('acmeClient', { check: acmeReport.parse, longestReport: 2 ** 18 });
  }

  protected override get spawnOptions() {
    return { env: Object.fromEntries(Object.entries(process.env).filter(([name]) => passedOn.test(name))) };
  }

  ask<Type extends keyof AcmeJobs>(type: Type, job: AcmeJobs[Type]): Promise<AcmeResult> {
    const command = { type, id: ++this.#lastId, job } as AcmeCommand;
    return new Promise((resolve) => {
      const reason = `jsite's ACME client had no result after ${longestMs[type] / 60_000} minutes`;
      const giveUp = () => this.take({ id: command.id, result: { type: 'down', reason, retryAfterMs: 0 } });
      const timer = setTimeout(giveUp, longestMs[type]).unref();
      const settle = (result: AcmeResult) => {
        clearTimeout(timer);
        resolve(result);
      };
      this.#jobs.set(command.id, { command, settle });
      this.send(command);
      this.reconsider();
    });
  }

  protected get isNeeded(): boolean {
    return this.#jobs.size > 0;
  }

  protected begin(): void {
    for (const { command } of this.#jobs.values()) this.send(command);
  }

  protected take({ id, result }: AcmeReport): void {
    if (id < 1 || id > this.#lastId) return void this.fault('it answered what nobody asked');
    // One that was given up is gone.
    this.#jobs.get(id)?.settle(result);
    this.#jobs.delete(id);
    this.linger(lingerMs);
  }

  /** No job is sent again from here, since an order may have been placed. Its certificate's machine decides. */
  protected override lose(reason: string): void {
    for (const { settle } of this.#jobs.values())
      settle({ type: 'down', reason: `jsite's ACME client ended, as ${reason}`, retryAfterMs: 0 });
    this.#jobs.clear();
  }
}
