import type { Effects } from '../../../machines/effects.ts';
import { messageOf } from '../../errors/failure.ts';
import { launchWorker } from '../backends/launch-worker.ts';
import type { Instance } from '../instance.ts';
import type { Generation } from '../planning/generation.ts';

/** Starting processes, and telling of their failures. */
export function childEffects(instance: Instance) {
  const { nginx, log, record, configurations, backends, cgroups, helpers, metrics, nextTries } = instance;
  const inCgroup = (generation: Generation): Generation => ({
    ...generation,
    command: cgroups.tree?.openNginx(generation).commandFor(generation.command) ?? generation.command,
  });

  return {
    launchNginx(number, emit) {
      const generation = configurations.numbered(number);
      const give = nginx.launch(inCgroup(generation), emit);
      // While nginx reads its configuration, which takes it several times as long.
      backends.listen(generation).catch((error) => emit({ type: 'FAULTY', reason: messageOf(error) }));
      return give;
    },
    reloadNginx: (number, signal) => nginx.reload(configurations.numbered(number), signal),
    replaceNginx: (number, signal) => nginx.replace(inCgroup(configurations.numbered(number)), signal),
    takeOverFromNginx: (number) => nginx.takeOver(configurations.numbered(number)),
    launchHelper: (name, emit) =>
      helpers[name].launch((event) => {
        if (event.type === 'SPAWNED') record.add('child', [event.pid]);
        emit(event);
      }),
    watchDemand: (name, emit) => helpers[name].watchDemand(emit),
    launchWorker({ site, kind }, emit) {
      const backend = backends.get(site);
      if (!backend) throw new Error(`${site} has no backend`);
      return launchWorker(backend, kind, instance, emit);
    },
    watchTraffic(site, kind, emit) {
      const backend = backends.get(site);
      if (!backend) return;
      backend.hasActor = true;
      backend.poolOf(kind).watch(emit);
    },
    releaseSite(site) {
      const tenant = backends.get(site)?.tenant;
      const name = backends.forget(site);
      if (name) metrics.forget(name);
      if (tenant) cgroups.tree?.release(tenant, backends.tenants).catch((error) => log.warn(messageOf(error)));
    },

    reportFailure({ actor, site, restarts: { reason, waitMs } }) {
      const child = actor.id;
      const tenant = site ? backends.get(site)?.tenant : undefined;
      metrics.countRestart(child, tenant?.name);
      nextTries.set(actor, new Date(Date.now() + waitMs));
      const wait = waitMs < 60_000 ? `${waitMs} ms` : `${Math.round(waitMs / 60_000)} minutes`;
      const message = `${child === 'cgi' || child === 'wsx' ? `The ${child} worker` : child} failed: ${reason}. Next try in ${wait}.`;
      log.error({ site, child, reason, waitMs }, message);
      if (tenant) helpers.clerk.log(tenant, [message]);
    },
    reportDefect: (actor, err) => log.error({ actor, err }, `jsite hit an error of its own in ${actor}: ${err}`),
  } satisfies Partial<Effects>;
}
