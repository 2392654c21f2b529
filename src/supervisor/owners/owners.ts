import { join } from 'node:path';
import {
  noSiteWords,
  type OwnerAnswers,
  type OwnerOutcome,
  ownersSocketName,
  type SiteLog,
} from '../../contracts/owners.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { Failure } from '../../errors/failure.ts';
import { RateLimit } from '../../os/rate-limit.ts';
import type { Controls } from '../controls.ts';
import { readStatus } from '../read-status.ts';
import { OwnersPlans } from './apply.ts';
import { sitesOf } from './caller.ts';
import { restart, restartablesOf } from './restart.ts';
import { type Call, OwnersServer } from './server.ts';

/** A neighbour's site gets the same words as one that does not exist. */
function noSite({ claim: { name }, request: { type } }: Call): Failure {
  const next = type === 'apply' || type === 'test' ? '' : ' "jsite --site" adds a new one.';
  return new Failure(
    `${noSiteWords}${name === undefined ? '' : ` "${name}"`} here. A site is a home with a folder "site", and is yours if you own the home or are in its group.${next}`,
  );
}

/** A home's site and its whom pages write to one error log. */
function logsOf(tenants: Tenant[]): SiteLog[] {
  const logs = tenants.flatMap(({ name, home, owner, hostName }) =>
    (hostName ? ['access', 'error'] : ['error']).map((kind) => ({
      label: `${name} ${kind}`,
      path: join(home, `site.${kind}.log`),
      owner: { name: owner.name, uid: owner.uid, gid: owner.gid },
    })),
  );
  const seen = new Set<string>();
  return logs.filter(({ path }) => !seen.has(path) && seen.add(path));
}

/** What `jsite --site` can ask. Each answer is made of the caller's own sites, and of nothing else. */
export function createOwnersServer(controls: Controls): OwnersServer {
  const { root, instance } = controls;
  const current = () => instance.configurations.current;
  const plans = new OwnersPlans(controls);
  const restarts = new RateLimit({ perSecond: 0.5, burst: 10 });

  function ownSites(call: Call): Tenant[] {
    const sites = sitesOf(call.claim, current());
    if (sites.length === 0) throw noSite(call);
    return sites;
  }

  function unlessEmpty(call: Call, outcome: OwnerOutcome): OwnerOutcome {
    if (outcome.sites.length === 0 && !outcome.changes?.length) throw noSite(call);
    return outcome;
  }

  const answers: { [Type in keyof OwnerAnswers]: (call: Call) => OwnerAnswers[Type] | Promise<OwnerAnswers[Type]> } = {
    apply: async (call) => unlessEmpty(call, await plans.apply(call)),
    test: async (call) => unlessEmpty(call, await plans.test(call)),
    logs: (call) => logsOf(ownSites(call)),
    status(call) {
      const names = new Set(ownSites(call).map(({ name }) => name));
      const { state, sites } = readStatus(root, instance);
      return { state, sites: sites.filter(({ name }) => names.has(name)) };
    },
    async restart(call) {
      const { share, signal, request, uid } = call;
      const choose = () => restartablesOf(root, instance.backends, ownSites(call), request.service);
      // Before the wait too, so that a wrong name fails at once and counts as no restart.
      choose();
      const chosen = await restarts.run(share, signal, choose, 1);
      for (const { site, name } of chosen) instance.log.info({ site, uid }, `Restarting ${name}, as asked with --site`);
      return Promise.all(chosen.map((each) => restart(each, signal)));
    },
  };

  return new OwnersServer({
    path: join(instance.layout.runFolder, ownersSocketName),
    current,
    answer: (call) => answers[call.request.type](call),
    reportDefect: (err) => instance.log.error({ err }, `jsite hit an error of its own in an owner's request: ${err}`),
  });
}
