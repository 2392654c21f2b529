import { createPublicKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { CertificateCheck, OrderFailure } from '../../../machines/effects.ts';
import { accountKeyFile, newKey, readBinding, siteFolder } from '../../certificates/authority.ts';
import { type AcmeResult, certificateBlocks } from '../../contracts/acme-client.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { printable } from '../../errors/printable.ts';
import type { AcmeClient } from './acme-client.ts';
import { JobQueue } from './job-queue.ts';
import { describeLimit, OrderLimits, periodMs } from './order-limits.ts';
import { ariFrom, ariOf, heldBack, hourMs, longestPauseMs, nextOrder, oneDay, waitAfter } from './schedule.ts';
import { type History, SiteStore } from './store.ts';

type Subject = ReturnType<typeof subjectOf>;
type OrderPlan = ReturnType<typeof nextOrder>;
type AcmeFailure = Extract<AcmeResult, { reason: string }>;

/** An order that an outage cut short. */
interface Unfinished {
  orderUrl: string;
  names: string[];
  key: string;
  placedAt: number;
}

const leastPauseMs = hourMs / 4;
/**
 * Renewals go first, so that failing new names cannot make a certificate expire. Next is a new site's `second` order,
 * without its failed names: otherwise first orders could reach the host's limit and yield no certificate.
 */
const priorities = { renewal: 3, second: 2, first: 1, extra: 0, renewalInfo: -1 };

function subjectOf(tenant: Tenant) {
  const { authority, hostName, certificateNames: wanted = [] } = tenant;
  if (!authority || !hostName) throw new Error(`${tenant.name} is no longer under an authority`);
  const issued = tenant.issued?.names.length ? tenant.issued : undefined;
  const [folder, store] = [siteFolder(authority, hostName), new SiteStore(authority, hostName)];
  return { tenant, authority, hostName, wanted, issued, folder, store };
}

const purposeOf = ({ issued }: Subject, { isExtra }: OrderPlan) => (isExtra ? 'extra' : issued ? 'renewal' : 'first');

const isAskedFor = ({ hostName, settings }: Tenant, name: string) =>
  name !== `www.${hostName}` || settings.names?.includes(name) === true;

const chainOf = ({ issued, store }: Subject) => issued && store.readBundle()?.pem.match(certificateBlocks)?.join('');

/** Root parses no certificate. The client and the planner do; here it is enough that the key's bytes are in it. */
const isFor = (chain: string, key: string) =>
  Buffer.from(chain.split('-----')[2] ?? '', 'base64').includes(
    createPublicKey(key).export({ type: 'spki', format: 'der' }),
  );

const describe = ({ name, reason, retryAt }: History['failures'][number]) =>
  `${name} got no certificate: ${reason}. The next try comes after ${new Date(retryAt).toISOString()}.`;

const asFailure = (result: AcmeResult): AcmeFailure =>
  'reason' in result ? result : { type: 'refused', reason: 'its answer does not fit the order', retryAfterMs: 0 };

/** A `counted` failure uses up the authority's rate limits, so it is stored, and blocks the site's orders for a while. */
function failureOf({ authority, store }: Subject, failure: AcmeFailure, counted: boolean): OrderFailure {
  const what = failure.type === 'down' ? 'is not available' : 'issued no certificate';
  const reason = `${authority.directory} ${what}: ${printable(failure.reason)}`;
  const retryAfterMs = Math.min(failure.retryAfterMs, longestPauseMs);
  if (counted) store.writeRefusal(reason, new Date(Date.now() + Math.max(retryAfterMs, leastPauseMs)));
  return { reason, counted, retryAfterMs };
}

/** Decides what to ask of the authority within its limits, and stores what the client brings back. */
export class Certificates {
  readonly #client: AcmeClient;
  readonly #log: (tenant: Tenant, lines: string[]) => void;
  readonly #queue = new JobQueue();
  /** By the authority's directory. */
  readonly #limits = new Map<string, OrderLimits>();
  /** By the site's folder. An order outlives an actor that is stopped, and the next actor waits for it. */
  readonly #underWay = new Map<string, Promise<unknown>>();
  /** By the site's folder. The next try resumes it, so that an outage costs no further order. */
  readonly #unfinished = new Map<string, Unfinished>();
  /** By site, as of its last check. */
  readonly #warnings = new Map<string, string[]>();

  constructor(client: AcmeClient, log: (tenant: Tenant, lines: string[]) => void) {
    this.#client = client;
    this.#log = log;
  }

  warningsOf({ name, authority }: Tenant): string[] {
    return (authority && this.#warnings.get(name)) ?? [];
  }

  async check(tenant: Tenant): Promise<CertificateCheck> {
    const subject = subjectOf(tenant);
    const { wanted, issued, folder, store } = subject;
    await this.#underWay.get(folder);
    const [history, now] = [store.readHistory(), Date.now()];
    const failures = history.failures.filter(
      ({ name }) => wanted.includes(name) && (isAskedFor(tenant, name) || issued?.names.includes(name)),
    );
    const { at } = this.#planFor(subject, history);
    const limit = this.#limitsOf(subject).limitOn('extra', history, now);
    const waiting = (at > now ? heldBack(wanted, issued, history, now) : []).map(
      (name) => `${name} is not in the certificate yet: ${describeLimit(limit)}.`,
    );
    this.#warnings.set(tenant.name, [...failures.map(describe), ...waiting]);
    const askAt = issued && now < issued.to ? (ariOf(issued, history)?.askAt ?? 0) : Number.POSITIVE_INFINITY;
    return {
      isServed: store.readBundle()?.digest === tenant.issued?.digest,
      dueInMs: at - now,
      ariInMs: askAt - now,
    };
  }

  async consult(tenant: Tenant, signal: AbortSignal): Promise<void> {
    const subject = subjectOf(tenant);
    const { authority, issued, store } = subject;
    if (!issued) return;
    const job = { directory: authority.directory, chain: chainOf(subject) ?? '' };
    const result = await this.#queue.run(() => this.#client.ask('renewalInfo', job), priorities.renewalInfo, signal);
    if (result === 'timed out') return;
    store.changeHistory((history) => ({ advice: ariFrom(result, issued, history, Date.now()) }));
  }

  /** Places one order. If only some of its names fail, that is no failure: the next check finds what is left to do. */
  async order(tenant: Tenant, signal: AbortSignal): Promise<OrderFailure | undefined> {
    const subject = subjectOf(tenant);
    const next = this.#nextStep(subject);
    if (!next.plan) return next.failure;
    const isSecond = !subject.issued && next.plan.names.length < subject.wanted.length;
    const priority = priorities[isSecond ? 'second' : purposeOf(subject, next.plan)];
    const outcome = await this.#queue.run(() => this.#orderNow(subject, signal), priority, signal);
    if (outcome !== 'timed out') return outcome;
    const reason = "jsite's own limit on orders at a time holds it back until other sites have had their turns";
    return { reason, counted: false, retryAfterMs: 0 };
  }

  async #orderNow(subject: Subject, signal: AbortSignal): Promise<OrderFailure | undefined> {
    const { directory, email, folder, bindingFile } = subject.authority;
    const caller = { directory, accountKey: readFileSync(accountKeyFile(folder), 'utf8') };
    const binding = bindingFile === undefined ? undefined : readBinding(bindingFile);
    const account = await this.#client.ask('account', { ...caller, email, binding });
    if (account.type !== 'account') return failureOf(subject, asFailure(account), account.type === 'limited');
    signal.throwIfAborted();
    // Other sites may have reached the host's limit meanwhile.
    const { plan, unfinished, failure } = this.#nextStep(subject);
    if (!plan) return failure;

    const { names } = plan;
    const { orderUrl, key = newKey(), placedAt = Date.now() } = unfinished ?? {};
    const job = { ...caller, accountUrl: account.url, names, key, chain: chainOf(subject), orderUrl };
    const settle = unfinished ? undefined : this.#limitsOf(subject).reserve(purposeOf(subject, plan), placedAt);
    // Once sent, an order counts, so its result is stored even if nobody waits for it any longer.
    const outcome = this.#client.ask('order', job).then((result) => {
      const { type, orderUrl } = result;
      settle?.(orderUrl !== undefined);
      if (type === 'down' && orderUrl) this.#unfinished.set(subject.folder, { orderUrl, names, key, placedAt });
      else this.#unfinished.delete(subject.folder);
      return this.#record(subject, plan, key, result);
    });
    const forget = () => this.#underWay.delete(subject.folder);
    this.#underWay.set(subject.folder, outcome.then(forget, forget));
    return outcome;
  }

  /** The order to place, or the failure that blocks it. Empty if none is due. */
  #nextStep(subject: Subject): { plan?: OrderPlan; unfinished?: Unfinished; failure?: OrderFailure } {
    const history = subject.store.readHistory();
    const [plan, now] = [this.#planFor(subject, history), Date.now()];
    if (plan.at > now) return {};
    const refusal = subject.store.readRefusal();
    if (refusal) return { failure: { ...refusal, counted: false } };
    const unfinished = this.#unfinished.get(subject.folder);
    if (unfinished && unfinished.placedAt > now - periodMs && String(unfinished.names) === String(plan.names))
      return { plan, unfinished };
    const limit = this.#limitsOf(subject).limitOn(purposeOf(subject, plan), history, now);
    if (limit.until <= now) return { plan };
    return { failure: { reason: describeLimit(limit), counted: false, retryAfterMs: limit.until - now } };
  }

  #limitsOf({ authority: { directory } }: Subject): OrderLimits {
    const limits = this.#limits.get(directory) ?? new OrderLimits();
    this.#limits.set(directory, limits);
    return limits;
  }

  #planFor(subject: Subject, history: History): OrderPlan {
    const now = Date.now();
    const { until } = this.#limitsOf(subject).limitOn('extra', history, now);
    return nextOrder(subject.wanted, subject.issued, history, now, until);
  }

  #record(subject: Subject, { names, isExtra }: OrderPlan, key: string, result: AcmeResult): OrderFailure | undefined {
    const { tenant, hostName, issued, store } = subject;
    if (result.type === 'down') return failureOf(subject, result, false);
    const isIssued = result.type === 'issued' && isFor(result.chain, key);
    if (isIssued) store.writeBundle(result.chain, key);
    // An order refused for its names counts even if it was never created, or an owner could try names without end.
    const isFree = isIssued ? issued && !isExtra : result.type === 'limited' && !result.orderUrl;
    store.changeHistory((history) => ({
      orders: isFree ? history.orders : [...oneDay.recent(history.orders, Date.now()), Date.now()],
      failures: history.failures.filter(({ name }) => !(isIssued && names.includes(name))),
    }));
    if (isIssued) {
      this.#log(tenant, [`It has a new certificate, for ${names.join(', ')}.`]);
      return undefined;
    }

    const { reason, retryAfterMs } = result.type === 'namesFailed' ? { reason: '', ...result } : asFailure(result);
    // The authority may not say which name it refused, so the next order leaves out those never validated.
    const unproven = names.filter((name) => name !== hostName && !issued?.names.includes(name));
    const suspects = unproven.length > 0 ? unproven : names.filter((name) => name !== hostName);
    const guesses = result.type === 'refused' ? suspects.map((name) => ({ name, reason })) : [];
    const blamed = result.type === 'namesFailed' ? result.failures : guesses;
    const failures = names.flatMap((name) => blamed.find((each) => each.name === name) ?? []);
    if (failures.length === 0 || failures.length === names.length) {
      // No single name is at fault, so the next order must keep all names of the present certificate.
      store.changeHistory((old) => ({ failures: old.failures.filter(({ name }) => !issued?.names.includes(name)) }));
      return failureOf(subject, { type: 'refused', reason: failures[0]?.reason ?? reason, retryAfterMs }, true);
    }
    this.#setAside(subject, failures, Math.min(retryAfterMs, longestPauseMs));
    return undefined;
  }

  #setAside({ tenant, store }: Subject, names: { name: string; reason: string }[], leastMs: number): void {
    store.changeHistory(({ failures }) => {
      const fresh = names.map(({ name, reason }) => {
        const count = (failures.find((each) => each.name === name)?.count ?? 0) + 1;
        const retryAt = Date.now() + Math.max(waitAfter(count, isAskedFor(tenant, name)), leastMs);
        return { name, reason: printable(reason), count, retryAt };
      });
      this.#log(tenant, fresh.map(describe));
      // Kept after a name is removed, so that removing and adding it does not reset its back-off.
      const others = failures.filter(
        ({ name, retryAt }) => retryAt > Date.now() - longestPauseMs && !fresh.some((each) => each.name === name),
      );
      return { failures: [...others, ...fresh] };
    });
  }
}
