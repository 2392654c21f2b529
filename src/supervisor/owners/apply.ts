import { setTimeout as sleep } from 'node:timers/promises';
import type { Outcome, Reply } from '../../contracts/control.ts';
import type { Claim, OwnerOutcome } from '../../contracts/owners.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { Failure, messageOf } from '../../errors/failure.ts';
import { poll } from '../../os/poll.ts';
import { RateLimit } from '../../os/rate-limit.ts';
import { outcomeOf } from '../configurations.ts';
import type { Controls } from '../controls.ts';
import { planDry } from '../planning/test-configuration.ts';
import { sitesOf } from './caller.ts';
import type { Call } from './server.ts';

/** How long the command waits for its share of reloads, and how often it asks. */
const [timeoutMs, askAgainMs] = [5000, 250];

/** The real reason may name a neighbour, or an option of the host. */
const hostsFault = (what: string) =>
  new Failure(
    `The host's jsite could not ${what}, for a reason that is not your site's. Nothing has changed. Tell the administrator, who finds the reason in its log.`,
  );

function narrowed({ sites, changes, notices }: Outcome, own: Tenant[]): OwnerOutcome {
  const names = new Set(own.map(({ name }) => name));
  const isOwn = ({ name }: { name: string }) => names.has(name);
  const isAboutOwn = (notice: string) =>
    own.some(({ name, home }) => notice.startsWith(`${name} is not served`) || notice.startsWith(`${home} `));
  return { sites: sites.filter(isOwn), changes: changes?.filter(isOwn), notices: notices.filter(isAboutOwn) };
}

/** Tests and reloads for `jsite --site`. Both read the owner's files anew, and leave the neighbours' as they are in force. */
export class OwnersPlans {
  readonly #controls: Controls;
  readonly #testMs = new RateLimit({ perSecond: 100, burst: 10_000 });
  #isTesting = false;

  constructor(controls: Controls) {
    this.#controls = controls;
  }

  async test(call: Call): Promise<OwnerOutcome> {
    return (await this.#try(call)).outcome;
  }

  async apply(call: Call): Promise<OwnerOutcome> {
    const { configurations, log } = this.#controls.instance;
    const before = sitesOf(call.claim, configurations.current);
    // Only a test can tell whether somebody with no site has just made one, and so may cause a reload.
    const sites = before.length > 0 ? before : (await this.#try(call)).sites;
    if (sites.length === 0) return { sites: [], notices: [] };
    const reply = await this.#reloadInTurn(call, sites);
    if ('error' in reply) throw reply.leaving ? new Failure("The host's jsite is quitting.") : hostsFault('reload');
    log.info({ uid: call.uid }, 'That reload was asked for with --site');
    return narrowed(reply.answer, [...before, ...sitesOf(call.claim, configurations.current)]);
  }

  async #try({ claim, share, signal }: Call) {
    const { configurations, log } = this.#controls.instance;
    const takeTurn = () => {
      if (this.#isTesting || this.#testMs.waitMs(share) > 0) return false;
      this.#isTesting = true;
      return true;
    };
    await poll(takeTurn, Number.POSITIVE_INFINITY, signal);
    const start = performance.now();
    try {
      const generation = await planDry(configurations.options, { scope: configurations.scopeOf(claim), signal });
      const sites = sitesOf(claim, generation);
      return { sites, outcome: narrowed(outcomeOf(generation), sites) };
    } catch (error) {
      signal.throwIfAborted();
      log.error(`An owner's test failed: ${messageOf(error)}`);
      throw hostsFault('test the configuration');
    } finally {
      this.#isTesting = false;
      this.#testMs.charge(share, performance.now() - start);
    }
  }

  /** Waits for other reloads to end, since a merged reload would have to read every home. */
  async #reloadInTurn({ claim, signal }: Call, sites: Tenant[]): Promise<Reply<Outcome>> {
    const { root, instance, reload } = this.#controls;
    const giveUpAt = performance.now() + timeoutMs;
    const isBusy = () => ['starting', { running: 'reloading' }].some((state) => root.getSnapshot().matches(state));
    for (;;) {
      while (isBusy()) await sleep(20, undefined, { signal });
      const refusal = claim.isAll ? undefined : instance.shares.take(payerOf(claim, sites));
      if (!refusal) return new Promise((respond) => reload({ options: {}, claim, respond }));
      if (performance.now() > giveUpAt) throw new Failure(`Nothing was applied. ${refusal}`);
      await sleep(askAgainMs, undefined, { signal });
    }
  }
}

/** A group's members draw on the share of the site's owner. */
const payerOf = ({ uid }: Claim, sites: Tenant[]) =>
  (sites.find(({ holder }) => holder.uid === uid) ?? sites[0])?.owner.uid ?? 0;
