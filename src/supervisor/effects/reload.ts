import type { Effects } from '../../../machines/effects.ts';
import type { Outcome, Reply } from '../../contracts/control.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { codeOf, Failure, messageOf } from '../../errors/failure.ts';
import { remarksOn } from '../../wording/problems.ts';
import { warningsOf } from '../../wording/warnings.ts';
import { awakeWorkersFor } from '../backends/awake-workers.ts';
import { memoryUnder } from '../cgroups/cgroup-tree.ts';
import type { Instance } from '../instance.ts';
import { sitesOf } from '../owners/caller.ts';
import type { Generation } from '../planning/generation.ts';
import { keeper } from '../succession/keeper-link.ts';
import { watchExpiry } from '../watch-expiry.ts';

/** The steps of a start or a reload, and the answers to those who wait for it. */
export function reloadEffects(instance: Instance, onServing: (outcome: Outcome, isFirst: boolean) => void) {
  const { log, runRoot, runFolder, record, configurations, supply, dashboard, metrics } = instance;
  const { requests, survivors, succession, lastReload, shares } = instance;
  const { clerk } = instance.helpers;

  /** Has the clerk compare the homes with what the latest plan read. */
  function watchFrom(generation: Generation | undefined): void {
    const { watch, home, config } = configurations.options;
    clerk.watch(watch && generation ? { home, config, fingerprints: generation.fingerprints } : undefined);
  }

  let stopWatchingExpiry = () => {};

  function warnOfExpiry(tenants: Tenant[]): void {
    stopWatchingExpiry();
    stopWatchingExpiry = watchExpiry(tenants, (tenant, warning) => {
      const lines = remarksOn({ problems: [], warnings: [warning] });
      for (const line of lines) log.warn({ site: tenant.name }, line);
      clerk.log(tenant, lines);
    });
  }

  function answer(tickets: number[], reply: Reply<Outcome>): void {
    for (const ticket of tickets) {
      requests.get(ticket)?.respond(reply);
      requests.delete(ticket);
    }
  }

  return {
    beginReload: (tickets) =>
      configurations.want(
        tickets.map((ticket) => requests.get(ticket)?.options ?? {}),
        shares.begin(),
        tickets.length === 1 ? requests.get(tickets[0] ?? 0)?.claim : undefined,
      ),
    plan(signal) {
      log.reopen();
      const plan = (async () => {
        await runFolder.furnish();
        const ready = await configurations.plan(signal);
        dashboard.prepare(configurations.wanted);
        return ready;
      })().catch((error) => {
        throw codeOf(error) === 'ENOSPC'
          ? new Failure(runRoot.shortage ?? `A disk is full (${messageOf(error)}). Make room on it.`)
          : error;
      });
      lastReload.planning = plan.catch(() => {});
      return plan;
    },
    commit(tickets) {
      const isFirst = !configurations.current;
      if (!isFirst) metrics.countReload('success');
      const outcome = { ...configurations.commit(), dashboard: dashboard.commit(configurations.options) };
      const generation = configurations.current as Generation;
      survivors.dismissWorkers(generation.tenants);
      outcome.notices.push(...succession.commit(generation, isFirst), ...runRoot.notices);
      lastReload.failure = undefined;
      record.setOptions(configurations.options);
      const urls = [...outcome.sites.flatMap((site) => site.urls), ...outcome.defaultUrls];
      log.info({ generation: generation.number, listening: outcome.listening, urls }, 'Serving');
      for (const notice of outcome.notices) log.warn(notice);
      for (const site of outcome.sites) for (const remark of remarksOn(site)) log.warn({ site: site.name }, remark);
      watchFrom(generation);
      clerk.keepPasswordCopies(generation);
      warnOfExpiry(generation.tenants);
      const claim = configurations.scope?.claim;
      // An owner's reload writes nothing into a neighbour's log.
      const remarks = (claim ? sitesOf(claim, generation) : generation.tenants).map((tenant) => ({
        tenant,
        lines: remarksOn({ ...tenant, warnings: warningsOf(tenant) }),
      }));
      // Whoever has the answer finds the problems in the sites' logs too.
      void clerk.logAll(remarks).then(() => {
        onServing(outcome, isFirst);
        answer(tickets, { answer: outcome });
      });
      supply.awake.limitTo(
        configurations.current?.host.awake_workers ?? awakeWorkersFor(memoryUnder(instance.cgroups.tree?.top)),
      );
      supply.keepSpare(20);
    },
    reject(reason, tickets) {
      lastReload.failure = `The last reload failed: ${reason}`;
      log.error(lastReload.failure);
      answer(tickets, { error: `${reason}\nThe running configuration stays in force.` });
      metrics.countReload('failure');
      dashboard.dropCandidate();
      configurations.dropCandidate();
    },
    discard() {
      lastReload.failure = undefined;
      watchFrom(configurations.newest);
      configurations.dropCandidate();
    },
    announceQuit() {
      runFolder.withdrawReadiness();
      void keeper.tell({ type: 'quitting' });
      succession.request?.settle(new Failure('jsite is quitting'));
    },
    watchHomes(emit) {
      const reload = () => emit({ type: 'HOMES_CHANGED' });
      clerk.onChanged = (owners) => {
        for (const uid of new Set(owners)) {
          if (uid === null) reload();
          else shares.whenDue(uid, reload);
        }
      };
      return () => {
        clerk.watch(undefined);
        clerk.keepPasswordCopies(undefined);
      };
    },
    turnAway: (tickets, error) => answer(tickets, { error, leaving: true }),
  } satisfies Partial<Effects>;
}
