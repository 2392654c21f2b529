import type { HelperName } from '../../machines/process-table.ts';

/** The answer of `jsite --status --json`. Fields are only ever added. */
export interface Status extends Record<HelperName, ProcessStatus> {
  state: string;
  pid: number;
  version: string;
  /** Its `restarts` and `reason` are about the supervisors that it has replaced. Its state is `missing` once it is killed. */
  keeper: ProcessStatus;
  /** Such as `127.0.0.1:80`. */
  listening: string[];
  generation: number;
  /** How many actors the tree has. */
  actors: number;
  /** How many workers that can sleep are awake, and `awake_workers`. */
  awakeWorkers: { count: number; limit: number };
  /** How programs are started. */
  spawner: 'posix_spawn' | 'execa';
  /** The folder of the cgroup that holds the sites' cgroups, or null where jsite has none to use. */
  cgroup: string | null;
  /** What is wrong with the instance as a whole. */
  problems: string[];
  notices: string[];
  /** Where the default site answers. */
  urls: string[];
  /** With its token. */
  dashboard: string | null;
  tmpfs: { state: string; path: string; sizeBytes: number; usedBytes: number; inodes: number; usedInodes: number };
  nginx: ProcessStatus;
  /** Whom pages are listed as `=fred`. */
  sites: SiteStatus[];
}

export interface ProcessStatus {
  state: string;
  pid: number | null;
  restarts: number;
  /** Why it last failed, until it has run stably again. */
  reason: string | null;
  /** While it backs off: when the next try comes, in ISO 8601. */
  nextTry: string | null;
}

export interface SiteStatus {
  name: string;
  state: string;
  user: string;
  problems: string[];
  warnings: string[];
  urls: string[];
  /** Null until the site has a cgroup. */
  use: CgroupUse | null;
  /** In ISO 8601. */
  certificateExpires: string | null;
  /** Null unless jsite gets the certificate. Its `pid` is always null. */
  certificate: ProcessStatus | null;
  /** The `pid` is that of the worker, whose child the service is. */
  services: (ProcessStatus & { name: string })[];
  /** Null without `[php]`. The `pid` is that of php-fpm's master. */
  php: ProcessStatus | null;
  cgi: ProcessStatus & { running: number; queued: number; pids: number[] };
  wsx: ProcessStatus & { sessions: SessionStatus[]; rooms: (SessionStatus & { members: number })[] };
}

/** What all of a site's processes take. An amount is null where the kernel's controller for it is off. */
export interface CgroupUse {
  cpuSeconds: number;
  memoryBytes: number | null;
  tasks: number | null;
  /** How often each limit was hit, by its name. */
  hits: Record<string, number>;
}

interface SessionStatus {
  id: string;
  state: string;
  program: string;
  pid: number;
}
