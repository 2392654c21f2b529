// How nginx reaches PHP and services, with no worker in between. It follows the upstream link, which the supervisor points
// at whichever run is ready, or else at the activation socket.
import { basename } from 'node:path';
import { upstreamLinkOf } from '../contracts/service-role.ts';
import type { ServiceSettings } from '../settings/service-settings.ts';
import type { SiteFacts, Unit } from './facts.ts';
import { type Directive, directive } from './model.ts';
import type { Row } from './shared-maps.ts';

/**
 * The activation socket takes a connection that a run refuses, because it has just died or its queue is full, and those
 * beyond the `most`. nginx's workers count those together in a zone, which must have eight of the largest pages.
 */
export const directServers = (socket: string, most?: number) => [
  ...(most ? [directive('zone', basename(socket), '512k')] : []),
  directive('server', `unix:${upstreamLinkOf(socket)}`, 'max_fails=0', ...(most ? [`max_conns=${most}`] : [])),
  directive('server', `unix:${socket}`, 'max_fails=0', 'backup'),
];

/** nginx names the socket in its errors, and whoever knows that name can aim a site at it. */
const keepingSecret = ({ hasPublicLog }: SiteFacts) => (hasPublicLog ? [directive('error_log', '/dev/null')] : []);

/** For a location that passes to `directServers`. A refusal comes at once, so the time limit rules out other retries. */
export const onlyAfterRefusal = (protocol: 'proxy' | 'fastcgi', site: SiteFacts): Directive[] => [
  directive(`${protocol}_next_upstream`, 'error'),
  directive(`${protocol}_next_upstream_timeout`, '1ms'),
  ...keepingSecret(site),
];

/** Reads a port's address off the name of the file that the upstream link leads to. */
const portRow: Row = [String.raw`~\.way@(?<jsite_port>[^/]+)$`, '$jsite_port'];

/** What differs from a hop to a worker. */
export function directProxy(listen: ServiceSettings['listen'], socket: string, { site, maps }: Unit): Directive[] {
  if (listen !== 'port') return onlyAfterRefusal('proxy', site);
  return [
    { ...directive('root', upstreamLinkOf(socket)), purpose: 'upstream link' },
    directive('proxy_pass', `http://${maps.choose('$realpath_root', [portRow], 'unix:$realpath_root:')}`),
    // Otherwise nginx would choose the port, read a slow body, and connect when the port may be another user's.
    directive('proxy_request_buffering', 'off'),
    ...keepingSecret(site),
  ];
}
