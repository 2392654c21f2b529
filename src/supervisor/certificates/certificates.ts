import { createPublicKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import PQueue from 'p-queue';
import type { CertificateCheck, OrderFailure } from '../../../machines/effects.ts';
import { type AcmeResult, certificateBlocks } from '../../contracts/acme-client.ts';
import { accountKeyFile, newKey, readBinding, siteFolder } from '../../contracts/authority.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { printable } from '../../os/printable.ts';
import type { AcmeClient } from './acme-client.ts';
import {
  adviceFrom,
  adviceOn,
  allowedAt,
  hourMs,
  longestPauseMs,
  mostOrders,
  nextOrder,
  waitAfter,
  withOrder,
} from './schedule.ts';
import { type History, SiteStore } from './store.ts';

type Subject = ReturnType<typeof subjectOf>;
type Plan = ReturnType<typeof nextOrder>;
type Setback = Extract<AcmeResult, { reason: string }>;

const leastPauseMs = hourMs / 4;
/** Let's Encrypt allows an account 300 new orders in three hours. Two of these periods can meet within those. */
const allowance = { interval: 3 * hourMs, intervalCap: 140 };
/** Of the allowance, for orders that only add names. */
const mostExtraOrders = 40;

function subjectOf(tenant: Tenant) {
  const { authority, hostName, certificateNames: wanted = [] } = tenant;
  if (!authority || !hostName) throw new Error(`${tenant.name} is no longer under an authority`);
  const issued = tenant.issued?.names.length ? tenant.issued : undefined;
  return { tenant, authority, hostName, wanted, issued, store: new SiteStore(authority, hostName) };
}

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

const setbackOf = (result: AcmeResult): Setback =>
  'reason' in result ? result : { type: 'refused', reason: 'its answer does not fit the order', retryAfterMs: 0 };

/** A setback that the authority counts bars the site's orders for a while. */
function failureOf({ authority, store }: Subject, setback: Setback, counted: boolean): OrderFailure {
  const what = setback.type === 'down' ? 'is not available' : 'issued no certificate';
  const reason = `${authority.directory} ${what}: ${printable(setback.reason)}`;
  const retryAfterMs = Math.min(setback.retryAfterMs, longestPauseMs);
  if (counted) store.writeRefusal(reason, new Date(Date.now() + Math.max(retryAfterMs, leastPauseMs)));
  return { reason, counted, retryAfterMs };
}

/** Decides what to ask of the authority within its limits, and stores what the client brings back. */
export class Certificates {
  readonly #client: AcmeClient;
  readonly #log: (tenant: Tenant, lines: string[]) => void;
  readonly #atOnce = new PQueue({ concurrency: 4 });
  readonly #allowance = new PQueue(allowance);
  /** By the site's folder. An order outlives an actor that is stopped, and the next actor waits for it. */
  readonly #underWay = new Map<string, Promise<unknown>>();
  /** By site, as of its last check. */
  readonly #warnings = new Map<string, string[]>();
  #extraOrders: number[] = [];

  constructor(client: AcmeClient, log: (tenant: Tenant, lines: string[]) => void) {
    this.#client = client;
    this.#log = log;
  }

  warningsOf({ name, authority }: Tenant): string[] {
    return (authority && this.#warnings.get(name)) ?? [];
  }

  async check(tenant: Tenant): Promise<CertificateCheck> {
    const subject = subjectOf(tenant);
    const { authority, hostName, wanted, issued, store } = subject;
    await this.#underWay.get(siteFolder(authority, hostName));
    const [history, now] = [store.readHistory(), Date.now()];
    const failures = history.failures.filter(
      ({ name }) => wanted.includes(name) && (isAskedFor(tenant, name) || issued?.names.includes(name)),
    );
    this.#warnings.set(tenant.name, failures.map(describe));
    const askAt = issued && now < issued.to ? (adviceOn(issued, history)?.askAt ?? 0) : Number.POSITIVE_INFINITY;
    return {
      isServed: store.readBundle()?.digest === tenant.issued?.digest,
      dueInMs: this.#planFor(subject, history).at - now,
      adviceInMs: askAt - now,
    };
  }

  async consult(tenant: Tenant, signal: AbortSignal): Promise<void> {
    const subject = subjectOf(tenant);
    const { authority, issued, store } = subject;
    if (!issued) return;
    const job = { directory: authority.directory, chain: chainOf(subject) ?? '' };
    const result = await this.#atOnce.add(() => this.#client.ask('advice', job), { signal, priority: -1 });
    store.changeHistory((history) => ({ advice: adviceFrom(result, issued, history, Date.now()) }));
  }

  /** Places one order. If only some of its names fail, that is no failure: the next check finds what is left to do. */
  async order(tenant: Tenant, signal: AbortSignal): Promise<OrderFailure | undefined> {
    const subject = subjectOf(tenant);
    const { authority, hostName, issued, store } = subject;
    const history = store.readHistory();
    const plan = this.#planFor(subject, history);
    // Other sites have taken the spare orders since the check.
    if (plan.at > Date.now()) return undefined;
    const refusal = store.readRefusal();
    if (refusal) return { ...refusal, counted: false };
    const retryAfterMs = allowedAt(history, mostOrders.needed) - Date.now();
    const reason = `it has had ${mostOrders.needed} orders in a day, which is all that a site may`;
    if (retryAfterMs > 0) return { reason, counted: false, retryAfterMs };
    if (plan.isExtra) this.#extraOrders = [...this.#extraOrders, Date.now()].slice(-mostExtraOrders);

    // Renewals go first, so that new names that keep failing let no certificate expire.
    const place = { signal, priority: plan.isExtra ? 0 : issued ? 2 : 1 };
    const { directory, email, folder, bindingFile } = authority;
    const caller = { directory, accountKey: readFileSync(accountKeyFile(folder), 'utf8') };
    const binding = bindingFile === undefined ? undefined : readBinding(bindingFile);
    const account = await this.#atOnce.add(() => this.#client.ask('account', { ...caller, email, binding }), place);
    if (account.type !== 'account') return failureOf(subject, setbackOf(account), account.type === 'limited');
    await this.#allowance.add(() => {}, place);
    return this.#atOnce.add(() => {
      const job = { ...caller, accountUrl: account.url, names: plan.names, key: newKey(), chain: chainOf(subject) };
      // Once sent, an order counts, so its result is stored even if nobody waits for it any longer.
      const outcome = this.#client.ask('order', job).then((result) => this.#conclude(subject, plan, job.key, result));
      const site = siteFolder(authority, hostName);
      const forget = () => this.#underWay.delete(site);
      this.#underWay.set(site, outcome.then(forget, forget));
      return outcome;
    }, place);
  }

  #planFor({ wanted, issued }: Subject, history: History): Plan {
    const extraAt = (this.#extraOrders.at(-mostExtraOrders) ?? 0) + allowance.interval;
    return nextOrder(wanted, issued, history, Date.now(), extraAt);
  }

  #conclude(subject: Subject, { names, isExtra }: Plan, key: string, result: AcmeResult): OrderFailure | undefined {
    const { tenant, hostName, issued, store } = subject;
    if (result.type === 'down') return failureOf(subject, result, false);
    const isIssued = result.type === 'issued' && isFor(result.chain, key);
    if (isIssued) store.writeBundle(result.chain, key);
    store.changeHistory((history) => ({
      orders: isIssued && issued && !isExtra ? history.orders : withOrder(history, Date.now()),
      failures: history.failures.filter(({ name }) => !(isIssued && names.includes(name))),
    }));
    if (isIssued) {
      this.#log(tenant, [`It has a new certificate, for ${names.join(', ')}.`]);
      return undefined;
    }

    const { reason, retryAfterMs } = result.type === 'namesFailed' ? { reason: '', ...result } : setbackOf(result);
    // A refusal that names no name may still be over one, so the next order has only those that are proven.
    const unproven = names.filter((name) => name !== hostName && !issued?.names.includes(name));
    const suspects = unproven.length > 0 ? unproven : names.filter((name) => name !== hostName);
    const guesses = result.type === 'refused' ? suspects.map((name) => ({ name, reason })) : [];
    const blamed = result.type === 'namesFailed' ? result.failures : guesses;
    const failures = names.flatMap((name) => blamed.find((each) => each.name === name) ?? []);
    if (failures.length === 0 || failures.length === names.length) {
      // The fault is not that of single names after all, so the next certificate must not go without the present ones.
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
      // A name that is no longer wanted stays for a while, so that taking it out and back in buys no new try.
      const others = failures.filter(
        ({ name, retryAt }) => retryAt > Date.now() - longestPauseMs && !fresh.some((each) => each.name === name),
      );
      return { failures: [...others, ...fresh] };
    });
  }
}
