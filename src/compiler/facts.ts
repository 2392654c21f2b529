// All that the compiler knows. The planner finds it out, so that no pass has to look at the host.
import type { Tenant } from '../contracts/tenant.ts';
import type { Endpoint } from '../settings/addresses.ts';
import type { HostSettings } from '../settings/host-settings.ts';
import type { Layout } from '../storage/layout.ts';
import type { Findings } from './findings.ts';
import type { Directive } from './model.ts';
import type { Names } from './names.ts';
import type { SharedMaps } from './shared-maps.ts';

export interface SiteFacts {
  tenant: Tenant;
  /** What it is served with: its present files, or for a broken one the last good. Root's `cfg` is `trusted`. */
  parts: { toml?: string; cfg?: { text: string; trusted: boolean }; pem?: string };
  /** jsite's own folders that its directives may name. */
  folders: Pick<Layout, 'passwords' | 'spill'>;
  /** The placeholders for its logs. */
  accessLog: string;
  errorLog: string;
  /** For whom pages: the name of the user who logs in to the home, where the folder is named otherwise. */
  login?: string;
  /** Set where its home is a link that nginx would refuse: where that leads. */
  homeTarget?: string;
  /** Set where every user can read its error log, and it has secret sockets. */
  hasPublicLog?: true;
}

/** The facts that all sites of one configuration share. */
export interface HostFacts {
  layout: Layout;
  runRoot: string;
  /** Such as `1.22.1`. */
  nginxVersion: string;
  /** The generation's own folder. */
  folder: string;
  number: number;
  socket: string;
  /** The whole address list, and the part of it that is in use. */
  listed: Endpoint[];
  endpoints: Endpoint[];
  names: Names;
  /** What root's files give to all sites: upstreams, in lower case, and settings for passing requests on. */
  ofRoot: { upstreams: string[]; settings: Directive[] };
  cluster: HostSettings['cluster'];
  /** The `body` limits that the administrator has set. */
  bodyLimits: HostSettings['bodyLimits'];
  /** For each nginx worker. */
  connections: number;
  /** The local authority's folder, if it is on. */
  localAuthority?: string;
  /** Under --dev: the command's temporary folder. */
  dev?: string;
  /** The socket and key of the inner server that has every user's whom pages, if there are any. */
  whom?: { socket: string; key: string };
}

/** One run of the compiler. */
export interface Unit {
  site: SiteFacts;
  host: HostFacts;
  /** Who wrote the site's rules. */
  author: 'jsite' | 'owner' | 'root';
  /** Its site.cfg as it was parsed. */
  written: Directive[];
  /** Whether that holds whole `server` blocks, and not additions to jsite's. */
  isWhole: boolean;
  findings: Findings;
  maps: SharedMaps;
  /** From each password file that its rules name to the copy that nginx reads. */
  passwordCopies: Map<string, string>;
}
