import { placeholders } from '../../compiler/placeholders.ts';
import { keyFor, type Tenant } from '../../contracts/tenant.ts';
import type { Home } from '../../homes/scan-homes.ts';
import type { LimitsOf } from '../../settings/host-settings.ts';
import { parseSiteSettings } from '../../settings/site-settings.ts';
import type { Layout } from '../../storage/layout.ts';
import type { LastGood } from './last-good.ts';
import type { Site } from './site.ts';

export interface Naming {
  layout: Layout;
  secret: string;
  limitsOf: LimitsOf;
  linksOf(site: string): Tenant['links'];
  lastGood: Map<string, LastGood>;
  /** The fingerprint of the host's php-fpm, which is empty where it has none. */
  phpFpm(): string;
}

type Identity = Pick<Tenant, 'name' | 'owner'>;

const keyOf = ({ name, owner }: Identity, purpose: string, { secret }: Naming) =>
  keyFor(secret, `${purpose} ${name} ${owner.uid} ${owner.gid}`);

/** The path, without its extension. */
export const socketOf = (identity: Identity, purpose: string, naming: Naming) =>
  `${naming.layout.sockets}/${keyOf(identity, purpose, naming).slice(0, 16)}`;

/** A home's site, or its whom pages, before any of its files is read. */
export function newSite(
  home: Pick<Home, 'name' | 'path' | 'owner' | 'hostName' | 'login'> & { stat: Tenant['holder'] },
  kind: 'site' | 'whom',
  naming: Naming,
): Site {
  const { path, owner, stat } = home;
  const name = kind === 'site' ? home.name : `=${home.name}`;
  const socket = socketOf({ name, owner }, 'socket', naming);
  const remembered = naming.lastGood.get(name);
  const tenant: Tenant = {
    name,
    health: 'serving',
    problems: [],
    warnings: [],
    urls: [],
    owner,
    holder: { uid: stat.uid, gid: stat.gid },
    home: path,
    documentRoot: `${path}/${kind}`,
    binFolder: `${path}/${kind}.bin`,
    urlPrefix: kind === 'site' ? '' : `/${name}`,
    settings: parseSiteSettings('', `${path}/site.toml`, naming.limitsOf(name), false),
    links: naming.linksOf(name),
    key: keyOf({ name, owner }, 'key', naming),
    sockets: { cgi: `${socket}.cgi`, wsx: `${socket}.wsx` },
    hostName: kind === 'site' ? home.hostName : undefined,
  };
  const lastGood = remembered?.uid === owner.uid ? remembered : undefined;
  const { passwords, spill } = naming.layout;
  return {
    tenant,
    folders: { passwords, spill },
    parts: {},
    lastGood,
    login: home.login,
    accessLog: 'off',
    errorLog: placeholders.errorLog,
  };
}
