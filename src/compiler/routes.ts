// A route is a path that leads to programs or to a service.
import { basename } from 'node:path';
import { isServiceKind, servicePrefix } from '../../machines/effects.ts';
import { connectionHeaders, keyHeader, remoteUserHeader } from '../contracts/headers.ts';
import { listenOf } from '../contracts/service-role.ts';
import { keptForMs, mostKept } from '../contracts/worker.ts';
import type { ServiceSettings } from '../settings/service-settings.ts';
import { directProxy, directServers } from './direct-routes.ts';
import type { SiteFacts, Unit } from './facts.ts';
import { reroutes, rulesOf } from './locations.ts';
import { type Block, block, type Directive, directive, has, isLocation } from './model.ts';
import { preserialised } from './syntax/serialise.ts';

interface Hop {
  socket: string;
  /** With a path, nginx sends on the normalised one that it matched, and not the client's spelling of it. */
  path: string;
  /** A literal and never a variable, since owners can print variables. */
  key: string;
  /** The value of REMOTE_USER. */
  user?: string;
  /** The request comes from nginx itself, which has set the connection's headers already. */
  relayed?: boolean;
}

const upstreamOf = (socket: string) => basename(socket);

/** nginx uses a connection again if the worker offers that, and only within a moment. */
const keeping = [
  directive('keepalive', mostKept),
  directive('keepalive_timeout', `${keptForMs}ms`),
  directive('keepalive_requests', 200),
];

/** From 1.29.7 on, nginx keeps connections unless it is told not to. Earlier ones refuse `keepalive 0`. */
export const notKeeping = [directive('keepalive_requests', 1)];

export const backendUpstream = (socket: string, { keepsConnections = false } = {}) =>
  block(
    'upstream',
    [upstreamOf(socket)],
    [directive('server', `unix:${socket}`), ...(keepsConnections ? keeping : notKeeping)],
  );

export const upstreamsOf = ({ tenant: { sockets, settings } }: SiteFacts) =>
  Object.entries(sockets).flatMap(([kind, socket]) => {
    if (!isServiceKind(kind)) return backendUpstream(socket, { keepsConnections: kind === 'cgi' });
    const service = settings.service[kind.slice(servicePrefix.length)];
    const listen = service ? listenOf(service) : 'fd';
    if (listen === 'port' || !listen) return [];
    const most = listen === 'socket' ? settings.limits.service_connections : undefined;
    return block('upstream', [upstreamOf(socket)], [...directServers(socket, most), ...notKeeping]);
  });

const setHeaders = (headers: Record<string, string>) =>
  Object.entries(headers).map((header) => directive('proxy_set_header', ...header));

const everyHop = preserialised([
  directive('proxy_http_version', '1.1'),
  directive('proxy_next_upstream', 'off'),
  directive('proxy_redirect', 'off'),
  directive('proxy_buffering', 'off'),
  directive('proxy_request_buffering', 'on'),
  // Room for a CGI header block. nginx wants the other buffers to match, though it will not use them.
  directive('proxy_buffer_size', '72k'),
  directive('proxy_buffers', 4, '72k'),
  directive('proxy_busy_buffers_size', '144k'),
  // The worker keeps the real time limits.
  directive('proxy_read_timeout', '7d'),
  directive('proxy_send_timeout', '7d'),
  ...setHeaders({ Host: '$jsite_host', Upgrade: '$http_upgrade', Proxy: '' }),
]);
const keptConnection = preserialised(setHeaders({ Connection: '$jsite_connection' }));
const firstHop = preserialised(setHeaders(connectionHeaders));
const serviceHop = setHeaders({
  // A kept connection would keep a replaced run from ending.
  Connection: '$jsite_single_connection',
  'X-Forwarded-For': '$remote_addr',
  'X-Real-IP': '$remote_addr',
  'X-Forwarded-Proto': '$jsite_scheme',
  'X-Forwarded-Host': '$jsite_host',
  Forwarded: '',
});

const hop = ({ socket, path, key, user }: Hop) => [
  directive('proxy_pass', `http://${upstreamOf(socket)}${path}`),
  ...everyHop,
  ...setHeaders({ [keyHeader]: key, [remoteUserHeader]: user ?? '' }),
];

export const backendProxy = (to: Hop): Directive[] => [...hop(to), ...keptConnection, ...(to.relayed ? [] : firstHop)];

function serviceProxy(name: string, { listen }: ServiceSettings, user: Hop['user'], unit: Unit) {
  const { site } = unit;
  const socket = site.tenant.sockets[`${servicePrefix}${name}`] ?? '';
  const direct = directProxy(listen, socket, unit);
  const others = hop({ socket, path: '', key: '', user }).filter(({ name }) => !has(direct, name));
  return [...direct, ...others, ...serviceHop];
}

export interface Route {
  path: string;
  isService?: true;
  proxy(location: Pick<Hop, 'path' | 'user'>): Directive[];
}

/** The paths that lead to a site's backends, shortest first. */
export function routesOf(unit: Unit): Route[] {
  const { sockets, key, settings } = unit.site.tenant;
  const programs = (['cgi', 'wsx'] as const).map(
    (kind): Route => ({
      path: `/${kind}/`,
      proxy: (location) => backendProxy({ ...location, socket: sockets[kind], key }),
    }),
  );
  const services = Object.entries(settings.service).flatMap(([name, service]): Route[] => {
    const proxy: Route['proxy'] = ({ user }) => serviceProxy(name, service, user, unit);
    return service.path ? [{ path: service.path, isService: true, proxy }] : [];
  });
  return [...programs, ...services].sort((a, b) => a.path.length - b.path.length);
}

/** A location that only adds something to a route, such as a password, still leads there. So do patterns inside it. */
export function routeOf([each, ...around]: Block[], routes: Route[]): Route | undefined {
  if (!isLocation(each) || reroutes(each) || has(rulesOf(each), 'fastcgi_pass')) return undefined;
  if (each.kind === 'named') return routes.find(({ path }) => path === each.route);
  return each.kind === 'pattern' ? routeOf(around, routes) : routes.findLast(({ path }) => each.path.startsWith(path));
}

export const isRouted = (path: string, unit: Unit) => routesOf(unit).some((route) => path.startsWith(route.path));
