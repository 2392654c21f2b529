import { type Endpoint, isWildcard, spell } from '../../contracts/addresses.ts';
import type { Site } from '../homes/site.ts';
import { block, type Directive, directive, named, wordsOf } from '../syntax/directive.ts';
import { listenOn, type RenderContext } from './context.ts';

const listenersOf = (servers: Directive[]) =>
  new Set(servers.flatMap((server) => named(server.block, 'listen').map(({ args }) => args[0])));

const withoutTls = (endpoints: Endpoint[]) =>
  endpoints.some(({ protocol }) => protocol === 'https') ? [directive('ssl_reject_handshake', 'on')] : [];

/** Holds the site's names on every other endpoint, where they would fall to another site's wildcard. */
function onOtherEndpoints(site: Site, { endpoints, names }: RenderContext, served: Directive[]): Directive[] {
  const used = listenersOf(served);
  const rest = endpoints.filter((each) => !used.has(spell(each)));
  if (rest.length === 0) return [];
  const secure = endpoints.filter(({ protocol }) => protocol === 'https');
  const port = site.parts.pem && (secure.find(isWildcard) ?? secure[0])?.port;
  const redirects = port && rest.every(({ protocol }) => protocol !== 'https');
  return [
    block(
      'server',
      [],
      [
        ...listenOn(rest),
        directive('server_name', ...names.of(site.tenant.hostName ?? '')),
        ...withoutTls(endpoints),
        redirects
          ? directive('return', 301, `https://$host${port === 443 ? '' : `:${port}`}$request_uri`)
          : directive('return', 403),
      ],
    ),
  ];
}

/** Likewise holds the names that whole server blocks leave out. */
function onOtherNames(site: Site, { endpoints, names }: RenderContext, served: Directive[]): Directive[] {
  const given = served.flatMap((server) => wordsOf(server, 'server_name'));
  const used = new Set(given.flatMap((name) => (name.startsWith('.') ? [name.slice(1), `*${name}`] : name)));
  const rest = names.of(site.tenant.hostName ?? '').filter((name) => !used.has(name));
  const listeners = listenOn(endpoints).filter(({ args }) => listenersOf(served).has(args[0]));
  if (rest.length === 0 || listeners.length === 0) return [];
  return [
    block(
      'server',
      [],
      [...listeners, directive('server_name', ...rest), ...withoutTls(endpoints), directive('return', 404)],
    ),
  ];
}

/** The servers that answer for a site wherever it gives no content. */
export function standIns(site: Site, context: RenderContext, served: Directive[]): Directive[] {
  return [...onOtherEndpoints(site, context, served), ...onOtherNames(site, context, served)];
}
