import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { SiteStatus, Status } from '../../contracts/status.ts';
import { problemsOfHost, problemsOfSite } from '../../wording/problems.ts';

export type Instruments = ReturnType<typeof createInstruments>;

const hostGauges: [name: string, help: string, read: (status: Status) => number][] = [
  ['generation', 'The number of the configuration in force.', ({ generation }) => generation],
  ['problems', 'Problems of the instance as a whole.', (status) => problemsOfHost(status).length],
  ['actors', 'Actors in the tree.', ({ actors }) => actors],
  ['awake_workers', 'Workers that are awake and can sleep.', ({ awakeWorkers }) => awakeWorkers.count],
  ['awake_workers_limit', 'The setting awake_workers.', ({ awakeWorkers }) => awakeWorkers.limit],
  [
    'nginx_up',
    'Whether nginx serves.',
    ({ nginx }) => Number(/^(running|reloading|replacing|takingOver)$/.test(nginx.state)),
  ],
  ['tmpfs_size_bytes', 'The size of the run root.', ({ tmpfs }) => tmpfs.sizeBytes],
  ['tmpfs_used_bytes', 'Space in use in the run root.', ({ tmpfs }) => tmpfs.usedBytes],
  ['tmpfs_inodes', 'Inodes of the run root.', ({ tmpfs }) => tmpfs.inodes],
  ['tmpfs_used_inodes', 'Inodes in use in the run root.', ({ tmpfs }) => tmpfs.usedInodes],
];

const siteGauges: [name: string, help: string, read: (site: SiteStatus) => number][] = [
  ['site_problems', 'Problems of the site.', (site) => problemsOfSite(site).length],
  [
    'site_warnings',
    'Warnings about the site, which keep nothing from being served.',
    ({ warnings }) => warnings.length,
  ],
  ['site_memory_bytes', "Memory that the site's cgroup holds.", ({ use }) => use?.memoryBytes ?? Number.NaN],
  ['site_tasks', "Processes and threads in the site's cgroup.", ({ use }) => use?.tasks ?? Number.NaN],
  ['cgi_running', 'CGI programs that run.', ({ cgi }) => cgi.running],
  ['cgi_queue_depth', 'CGI requests that wait for a place.', ({ cgi }) => cgi.queued],
  [
    'wsx_sessions',
    "Open WebSocket sessions, with rooms' members.",
    ({ wsx }) => wsx.rooms.reduce((sum, { members }) => sum + members, wsx.sessions.length),
  ],
  [
    'certificate_expiry_timestamp_seconds',
    "When the site's certificate expires.",
    ({ certificateExpires }) => Date.parse(certificateExpires ?? '') / 1000,
  ],
];

/** The status is the truth for whatever can fall as well as rise, so gauges are made from it afresh. */
function gaugesOf(status: Status): Registry {
  const registry = new Registry();
  for (const [name, help, read] of hostGauges)
    new Gauge({ name: `jsite_${name}`, help, registers: [registry] }).set(read(status));
  for (const [name, help, read] of siteGauges) {
    const gauge = new Gauge({ name: `jsite_${name}`, help, labelNames: ['site'], registers: [registry] });
    for (const site of status.sites) if (!Number.isNaN(read(site))) gauge.set({ site: site.name }, read(site));
  }
  return registry;
}

/** The kernel keeps these counts. */
function cgroupCountersOf({ sites }: Status): Registry {
  const registry = new Registry();
  const counter = (name: string, help: string, ...labelNames: string[]) =>
    new Counter({ name: `jsite_${name}`, help, labelNames, registers: [registry] });
  const cpu = counter('site_cpu_seconds_total', "CPU time of the site's processes.", 'site');
  const hits = counter('site_limit_hits_total', 'How often the site hit a limit of its cgroup.', 'site', 'limit');
  for (const { name: site, use } of sites) {
    if (!use) continue;
    cpu.inc({ site }, use.cpuSeconds);
    for (const [limit, times] of Object.entries(use.hits)) hits.inc({ site, limit }, times);
  }
  return registry;
}

export function createInstruments() {
  const registry = new Registry();
  const about = (name: string, help: string, labelNames: string[]) => ({
    name: `jsite_${name}`,
    help,
    labelNames,
    registers: [registry],
  });
  const requests = new Counter(about('cgi_requests_total', 'CGI requests, by status.', ['site', 'code']));
  const durations = new Histogram({
    ...about('cgi_duration_seconds', "From a CGI request's arrival to the end of its answer.", ['site']),
    buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 10, 60],
  });
  const sessions = new Counter(about('wsx_sessions_total', 'WebSocket sessions that were opened.', ['site']));
  const restarts = new Counter(
    about('restarts_total', 'Failures after which a child was tried again.', ['site', 'child']),
  );
  const reloads = new Counter(about('reloads_total', 'Reloads, by result.', ['result']));
  for (const child of ['nginx', 'text']) restarts.inc({ child }, 0);
  for (const result of ['success', 'failure']) reloads.inc({ result }, 0);

  async function forget(site: string): Promise<void> {
    durations.remove({ site });
    for (const counter of [requests, sessions, restarts]) {
      for (const { labels } of (await counter.get()).values) if (labels.site === site) counter.remove(labels);
    }
  }

  const render = (status: Status) => Registry.merge([registry, gaugesOf(status), cgroupCountersOf(status)]).metrics();
  return { requests, durations, sessions, restarts, reloads, forget, render };
}
