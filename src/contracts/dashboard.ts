import type { ActorView, Transition } from './transitions.ts';

export interface SiteSummary {
  state: string;
  user: string;
  problems: string[];
  warnings: string[];
  /** Of its cgroup, or without one what its processes have to themselves. */
  memoryBytes: number;
  certificateExpires: string | null;
  /** Null unless the certificate is automatic. */
  certificateState: string | null;
}

export interface SiteRow extends SiteSummary {
  name: string;
  /** Since the supervisor started. */
  requests: number;
  errors: number;
  sessions: number;
}

export interface HostRow {
  generation: number;
  chaos: boolean;
  usedBytes: number;
  sizeBytes: number;
  problems: string[];
  notices: string[];
}

/** What a viewer gets as server-sent events: all there is at first, and from then on what changes. */
export type Message =
  | { type: 'all'; actors: ActorView[]; recent: Transition[]; host: HostRow; sites: SiteRow[] }
  | { type: 'transitions'; transitions: Transition[] }
  /** One a second. */
  | { type: 'tick'; host: HostRow; sites: SiteRow[]; removed: string[] };
