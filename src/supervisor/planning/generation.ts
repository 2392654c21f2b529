import type { Planned } from '../../contracts/planner.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import type { ListenAddress } from '../../settings/addresses.ts';
import type { HostSettings } from '../../settings/host-settings.ts';

/** One complete configuration, in which nginx has tried the owners' files. */
export interface Generation extends Omit<Planned, 'listeners'> {
  number: number;
  listeners: ListenAddress[];
  tenants: Tenant[];
  host: HostSettings;
  /** The uids of the owners who caused its reload. Empty where the administrator or jsite did. */
  causedBy: number[];
  /** Call once nginx serves it: stores what is now the last good configuration of each site. */
  commit(): void;
  /** Closes its log descriptors and deletes its folder. */
  dispose(): void;
}
