import { failsOverHttps } from '../planner/homes/own-name.ts';
import type { Site } from '../planner/homes/site.ts';
import { type Endpoint, spell } from '../settings/addresses.ts';
import type { HostSettings } from '../settings/host-settings.ts';
import type { Layout } from '../storage/layout.ts';
import { type Directive, directive } from './model.ts';
import type { Names } from './names.ts';
import { isAtLeast } from './nginx-version.ts';

/** What every part of one configuration is written against. */
export interface RenderContext {
  layout: Layout;
  runRoot: string;
  /** Such as `1.22.1`. Compare it with `isAtLeast` of `nginx-version.ts`. */
  nginxVersion?: string;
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

/** Where a site gives its content. */
export function endpointsOf({ parts, tenant }: Site, endpoints: Endpoint[]): Endpoint[] {
  // A redirect would lead into a browser's error.
  if (parts.pem && failsOverHttps(tenant)) return endpoints;
  return endpoints.filter(({ protocol }) => protocol !== (parts.pem ? 'guarded' : 'https'));
}

const anyHost = /^(?:(?:\*|0\.0\.0\.0|\[::\]):)?(\d+)$/;

/** The endpoints that a `listen` address stands for: with a wildcard or a bare port, all of that port. */
export function endpointsAt(address: string, endpoints: Endpoint[]): Endpoint[] {
  const port = anyHost.exec(address)?.[1];
  return endpoints.filter((each) => (port ? each.port === Number(port) : spell(each) === address));
}

export const isOlderThan = (version: string, { nginxVersion }: RenderContext) =>
  !isAtLeast(nginxVersion ?? '0.0.0', version);

/** Socket options stand once, on the default server. */
export const listenOn = (endpoints: Endpoint[]): Directive[] =>
  endpoints.map((each) => directive('listen', spell(each)));

export const hideDotFiles: Directive = {
  name: 'location',
  args: ['~', String.raw`/\.(?!well-known(/|$))`],
  block: [directive('return', 404)],
};
