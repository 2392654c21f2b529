import { type AnyActorRef, waitFor } from 'xstate';
import { isServiceKind, servicePrefix } from '../../../machines/effects.ts';
import { sitePrefix } from '../../../machines/supervisor-setup.ts';
import type { Restarted } from '../../contracts/owners.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { Failure } from '../../errors/failure.ts';
import type { Backends } from '../backends/backends.ts';

interface Restartable {
  site: string;
  /** A service's name, or `php`. */
  name: string;
  siteActor: AnyActorRef;
  actor: AnyActorRef;
}

/** The services and PHP of these sites, or only those of one name. */
export function restartablesOf(root: AnyActorRef, backends: Backends, sites: Tenant[], name?: string): Restartable[] {
  const all = sites.flatMap((tenant) => {
    const siteActor: AnyActorRef | undefined = root.getSnapshot().children[sitePrefix + backends.of(tenant)?.id];
    return Object.entries<AnyActorRef>(siteActor?.getSnapshot().children ?? {}).flatMap(([id, actor]) =>
      siteActor && isServiceKind(id)
        ? { site: tenant.name, name: id.replace(servicePrefix, ''), siteActor, actor }
        : [],
    );
  });
  if (all.length === 0) {
    throw new Failure(
      'There is no service and no PHP to restart. CGI and WebSocket programs start afresh each time, and "jsite --site" applies a changed site.toml.',
    );
  }
  const chosen = all.filter((each) => name === undefined || each.name === name);
  if (chosen.length > 0) return chosen;
  throw new Failure(
    `There is no service "${name}". Choose from: ${[...new Set(all.map(({ name }) => name))].join(', ')}.`,
  );
}

/** Settles once the new one serves, or has failed. */
export async function restart({ site, name, siteActor, actor }: Restartable, signal: AbortSignal): Promise<Restarted> {
  siteActor.send({ type: 'RESTART', member: actor.id });
  const is = (state: string): boolean => actor.getSnapshot().matches(state);
  // The first back-off is too short to be polled for. An actor that ends meanwhile makes the wait fail.
  await waitFor(actor, () => !is('starting'), { signal }).catch(() => signal.throwIfAborted());
  if (is('asleep')) return { site, name, result: 'asleep' };
  if (is('running')) return { site, name, result: 'replaced' };
  const reason = is('backingOff') ? actor.getSnapshot().context.restarts.reason : 'it is being stopped';
  return { site, name, result: 'failed', reason };
}
