import type { AnyActorRef, StateValue } from 'xstate';
import { servicePrefix } from '../../machines/effects.ts';
import { noRestarts, type Restarts } from '../../machines/restart-policy.ts';
import { sitePrefix } from '../../machines/supervisor-setup.ts';
import type { ProcessStatus, SiteStatus, Status } from '../contracts/status.ts';
import type { Tenant } from '../contracts/tenant.ts';
import { diskUsage } from '../os/disk-usage.ts';
import { spawnerName } from '../os/libc.ts';
import { serialiseAddress } from '../settings/addresses.ts';
import { warningsOf } from '../wording/warnings.ts';
import { hostNotices, hostProblems } from './host-problems.ts';
import { actorsFrom } from './inspect/actor-view.ts';
import type { Instance } from './instance.ts';
import { keeper } from './succession/keeper-link.ts';

declare const JSITE_VERSION: string;

interface Snapshot {
  value: StateValue;
  context: {
    pid?: number | null;
    restarts?: Restarts;
    doubt?: string | null;
    session?: string;
    program?: string;
    members?: number;
  };
  children: Record<string, AnyActorRef | undefined>;
}

const snapshotOf = (actor: AnyActorRef | undefined): Snapshot =>
  actor?.getSnapshot() ?? { value: 'stopped', context: {}, children: {} };

/** States that only group others, and so say nothing in a status. */
const groupings = new Set(['alive', 'active', 'inUse', 'kind']);

function nameOf(value: StateValue): string {
  if (typeof value === 'string') return value;
  const [name = '', inner] = Object.entries(value)[0] ?? [];
  return inner && groupings.has(name) ? nameOf(inner) : name;
}

const pidsOf = (pool: AnyActorRef | undefined) =>
  Object.values(snapshotOf(pool).children).flatMap((worker) => snapshotOf(worker).context.pid ?? []);

function sessionsAndRoomsOf(host: AnyActorRef | undefined) {
  const found: Pick<SiteStatus['wsx'], 'sessions' | 'rooms'> = { sessions: [], rooms: [] };
  for (const { value, context } of actorsFrom(host).map(snapshotOf)) {
    const { session: id, program = '', pid, members } = context ?? {};
    if (!id || !pid) continue;
    const session = { id, state: nameOf(value), program, pid };
    if (members === undefined) found.sessions.push(session);
    else found.rooms.push({ ...session, members });
  }
  return found;
}

/** Reads the status off the actors themselves. */
export function readStatus(root: AnyActorRef, instance: Instance): Status {
  const { configurations, backends, nextTries, dashboard } = instance;
  const { value, children } = snapshotOf(root);

  function processStatus(actor: AnyActorRef | undefined, pid = snapshotOf(actor).context.pid): ProcessStatus {
    const { value, context } = snapshotOf(actor);
    const state = nameOf(value);
    const { count, reason } = context.restarts ?? noRestarts;
    const nextTry = actor && state === 'backingOff' ? nextTries.get(actor)?.toISOString() : undefined;
    return { state, pid: pid ?? null, restarts: count, reason, nextTry: nextTry ?? null };
  }

  function poolStatus(pool: AnyActorRef | undefined): ProcessStatus {
    const status = processStatus(pool, pidsOf(pool).at(-1));
    const newest = Object.values(snapshotOf(pool).children).at(-1);
    return { ...status, reason: snapshotOf(newest).context.doubt ?? status.reason };
  }

  function siteStatus(tenant: Tenant): SiteStatus {
    const backend = backends.of(tenant);
    const site = snapshotOf(children[sitePrefix + backend?.id]);
    const total = (field: 'running' | 'queued') => backend?.pools.cgi.total(field) ?? 0;
    return {
      name: tenant.name,
      state: nameOf(site.value),
      user: tenant.owner.name,
      problems: tenant.problems,
      warnings: warningsOf(tenant).concat(
        instance.certificates.warningsOf(tenant),
        instance.shares.delayOf(tenant.owner.uid) ?? [],
      ),
      urls: tenant.urls,
      use: instance.cgroups.tree?.useOf(tenant) ?? null,
      certificateExpires: tenant.certificateExpires ?? null,
      certificate: site.children.certificate ? processStatus(site.children.certificate) : null,
      services: Object.keys(tenant.settings.service).map((name) => ({
        name,
        ...poolStatus(site.children[servicePrefix + name]),
      })),
      php: tenant.settings.php ? poolStatus(site.children.php) : null,
      cgi: {
        ...poolStatus(site.children.cgi),
        running: total('running'),
        queued: total('queued'),
        pids: pidsOf(site.children.cgi),
      },
      wsx: { ...poolStatus(site.children.wsx), ...sessionsAndRoomsOf(site.children.wsx) },
    };
  }

  const { current, options } = configurations;
  const { sizeBytes, usedBytes, inodes, usedInodes } = diskUsage(options.runRoot);
  return {
    state: nameOf(value),
    pid: process.pid,
    version: JSITE_VERSION,
    keeper: keeper.status,
    listening: current?.listeners.map(serialiseAddress) ?? [],
    generation: current?.number ?? 0,
    actors: actorsFrom(root).length,
    awakeWorkers: { count: instance.supply.awake.count, limit: instance.supply.awake.most },
    spawner: spawnerName,
    cgroup: instance.cgroups.tree?.top.path ?? null,
    problems: hostProblems(instance),
    notices: hostNotices(instance),
    urls: current?.defaultUrls ?? [],
    dashboard: dashboard.url ?? null,
    tmpfs: {
      state: nameOf(snapshotOf(children.tmpfs).value),
      path: options.runRoot,
      sizeBytes,
      usedBytes,
      inodes,
      usedInodes,
    },
    nginx: processStatus(children.nginx),
    text: processStatus(children.text),
    planner: processStatus(children.planner),
    clerk: processStatus(children.clerk),
    dashboardServer: processStatus(children.dashboardServer),
    acmeClient: processStatus(children.acmeClient),
    sites: current?.tenants.map(siteStatus) ?? [],
  };
}
