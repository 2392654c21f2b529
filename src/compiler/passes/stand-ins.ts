import type { Site } from '../../planner/homes/site.ts';
import { type Endpoint, isWildcard, spell } from '../../settings/addresses.ts';
import { listenOn, type RenderContext } from '../facts.ts';
import { block, type Directive, directive, wordsOf } from '../model.ts';
import { isSecure } from './local-servers.ts';

/** The names that these servers have on an endpoint. */
function namesOn(endpoint: Endpoint, servers: Directive[]): Set<string> {
  const given = servers
    .filter((server) => wordsOf(server, 'listen').includes(spell(endpoint)))
    .flatMap((server) => wordsOf(server, 'server_name'))
    .map((name) => name.toLowerCase());
  return new Set(given.flatMap((name) => (name.startsWith('.') ? [name.slice(1), `*${name}`] : name)));
}

/**
 * The servers that answer for a site wherever it gives no content. nginx matches names for each endpoint apart, so one
 * that the site lacks on any of them would fall to another site's wildcard there.
 */
export function standIns(site: Site, { endpoints, names }: RenderContext, served: Directive[]): Directive[] {
  const secure = endpoints.filter(isSecure);
  const main = site.parts.pem ? (secure.find(isWildcard) ?? secure[0]) : undefined;
  const redirect = `301 https://$host${main?.port === 443 ? '' : `:${main?.port}`}$request_uri`;
  const given = new Map(endpoints.map((endpoint) => [endpoint, namesOn(endpoint, served)]));
  const isUnused = (endpoint: Endpoint) => given.get(endpoint)?.size === 0;

  function answerTo(name: string, endpoint: Endpoint): string | undefined {
    const here = given.get(endpoint);
    if (here?.has(name) || (!name.includes('*') && here?.has(names.wildcardFor(name) ?? name))) return undefined;
    if (isUnused(endpoint)) return main && !secure.some(isUnused) ? redirect : '403';
    return main && !isSecure(endpoint) && given.get(main)?.has(name) ? redirect : '404';
  }

  // One server for all endpoints on which the same names get the same answer.
  const servers = new Map<string, { at: Endpoint[]; rules: Directive[] }>();
  for (const endpoint of endpoints) {
    const lacking = new Map<string, string[]>();
    for (const name of names.of(site.tenant.hostName ?? '')) {
      const answer = answerTo(name, endpoint);
      if (answer) lacking.set(answer, [...(lacking.get(answer) ?? []), name]);
    }
    for (const [answer, held] of lacking) {
      const rules = [
        directive('server_name', ...held),
        ...(secure.length > 0 ? [directive('ssl_reject_handshake', 'on')] : []),
        directive('return', ...answer.split(' ')),
      ];
      const key = [answer, ...held].join();
      servers.set(key, { at: [...(servers.get(key)?.at ?? []), endpoint], rules });
    }
  }
  return [...servers.values()].map(({ at, rules }) => block('server', [], [...listenOn(at), ...rules]));
}
