import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { AnyActorRef } from 'xstate';
import type { Generation } from '../../contracts/generation.ts';
import type { OwnerAnswers, OwnerRequest, SiteLog } from '../../contracts/owners.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { Failure } from '../../os/failure.ts';
import type { Instance } from '../instance.ts';
import { readStatus } from '../read-status.ts';
import { type Call, Reception } from './reception.ts';
import { restart, restartablesOf } from './restart.ts';
import { TimeShares } from './time-shares.ts';

/** A neighbour's site gets the same words as one that does not exist. */
function sitesOf({ caller, request: { site } }: Call, generation: Generation | undefined): Tenant[] {
  const sites = generation ? caller.sitesIn(generation, site) : [];
  if (sites.length > 0) return sites;
  throw new Failure(
    `You have no site${site === undefined ? '' : ` "${site}"`} here. A site is a home with a folder "site", and is yours if you own the home or are in its group. "jsite --site" adds a new one.`,
  );
}

/** A home's site and its whom pages write to one error log. */
function logsOf(tenants: Tenant[]): SiteLog[] {
  const logs = tenants.flatMap(({ name, home, owner, hostName }) =>
    (hostName ? ['access', 'error'] : ['error']).map((kind) => ({
      label: `${name} ${kind}`,
      path: join(home, `site.${kind}.log`),
      owner,
    })),
  );
  const seen = new Set<string>();
  return logs.filter(({ path }) => !seen.has(path) && seen.add(path));
}

/** What `jsite --site` can ask. Each answer is made of the caller's own sites, and of nothing else. */
export function receiveOwners(root: AnyActorRef, instance: Instance): Reception {
  const current = () => instance.configurations.current;
  // Each counts as a second: ten at once, and then one every two seconds.
  const restarts = new TimeShares({ fraction: 0.5, burstMs: 10_000 });

  function status(tenants: Tenant[]) {
    const { state, sites } = readStatus(root, instance);
    const names = new Set(tenants.map(({ name }) => name));
    return { state, sites: sites.filter(({ name }) => names.has(name)) };
  }

  async function restartInTurn(call: Call) {
    const { share, signal, request, caller } = call;
    while (restarts.waitMs(share) > 0) await sleep(restarts.waitMs(share), undefined, { signal });
    restarts.charge(share, 1000);
    const chosen = restartablesOf(root, instance.backends, sitesOf(call, current()), request.service);
    for (const { site, name } of chosen) instance.log.info({ site, uid: caller.uid }, `Restarting ${name}, as asked`);
    return Promise.all(chosen.map((each) => restart(each, signal)));
  }

  async function answer(call: Call): Promise<OwnerAnswers[OwnerRequest['type']]> {
    switch (call.request.type) {
      case 'status':
        return status(sitesOf(call, current()));
      case 'logs':
        return logsOf(sitesOf(call, current()));
      case 'restart':
        return restartInTurn(call);
    }
  }

  return new Reception({
    current,
    answer,
    reportDefect: (err) => instance.log.error({ err }, `jsite hit an error of its own in an owner's request: ${err}`),
  });
}
