import type { PoolKind } from '../../machines/effects.ts';
import type { Owner } from '../os/accounts.ts';
import type { Authority } from './authority.ts';
import type { SiteSettings } from './settings/site-settings.ts';

/** A home that jsite serves: a site, or a user's whom pages. */
export interface Tenant {
  /** The site's folder name, or `=fred` for whom pages. */
  name: string;
  /** `stale` serves its last good configuration; `unavailable` has none and answers 503. */
  health: 'serving' | 'stale' | 'unavailable';
  problems: string[];
  /** What is doubtful, and keeps nothing from being served. */
  warnings: string[];
  urls: string[];
  owner: Owner;
  home: string;
  documentRoot: string;
  binFolder: string;
  /** What comes before `/cgi/` and `/wsx/` in its URLs: nothing, or `/=fred`. */
  urlPrefix: string;
  settings: SiteSettings;
  /** nginx sends this with each request to the tenant's workers, which refuse requests without it. */
  key: string;
  /** The paths that nginx connects to. */
  sockets: Record<PoolKind, string>;
  /** A descriptor open for appending while the generation lives, or nothing where the log is off. */
  errorLog?: number;
  /** Set where jsite gets its certificate. */
  authority?: Authority;
  /** When the certificate that it has from there is due for renewal. */
  renewAt?: number;
  /** When the certificate that it is served with expires, in ISO 8601. */
  certificateExpires?: string;
  /** Its host name in ASCII. Whom pages have none. */
  hostName?: string;
}
