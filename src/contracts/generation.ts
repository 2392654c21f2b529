import type { HostSettings } from './settings/host-settings.ts';
import type { Tenant } from './tenant.ts';

export interface Listener {
  /** An IP address without brackets; `0.0.0.0` and `::` are the wildcards. */
  host: string;
  port: number;
}

/** One complete configuration that has passed `nginx -t`. */
export interface Generation {
  number: number;
  /** The nginx binary that tested it, and the arguments that point nginx at `<run folder>/nginx.conf`. */
  command: [string, ...string[]];
  /** The whole configuration, in a folder of its own. `<run folder>/nginx.conf` links to the one in force. */
  configFile: string;
  /** Answers any HTTP request with the number of the generation that nginx serves. */
  socket: string;
  /** nginx's worker account. */
  nginxUser: { uid: number; gid: number };
  listeners: Listener[];
  tenants: Tenant[];
  /** Where the default site answers. */
  defaultUrls: string[];
  /** Things to tell the administrator that belong to no tenant, such as skipped folders. */
  notices: string[];
  host: HostSettings;
  /** All that it was made from. Two that differ only in their numbers give the same text. */
  inputs(): string;
  /** Call once nginx serves it: stores what is now the last good configuration of each site. */
  commit(): void;
  /** Closes its log descriptors and deletes its folder. */
  dispose(): void;
}
