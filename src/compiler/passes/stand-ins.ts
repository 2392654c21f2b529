import { type Endpoint, isWildcard } from '../../settings/addresses.ts';
import { isSecure, listenOn, listensOn, namesHeldBy } from '../endpoints.ts';
import { block, type Directive, directive } from '../model.ts';
import type { Pass } from '../visit.ts';
import { withErrorPages } from './error-pages.ts';

/**
 * Adds the servers that answer for a site wherever it gives no content. nginx matches names for each endpoint apart, so one
 * that the site lacks on any of them would fall to another site's wildcard there.
 */
export const addStandIns: Pass = (tree, { site, host: { endpoints, names } }) => {
  const secure = endpoints.filter(isSecure);
  const main = site.parts.pem ? (secure.find(isWildcard) ?? secure[0]) : undefined;
  const redirect = `301 https://$host${main?.port === 443 ? '' : `:${main?.port}`}$request_uri`;
  const namesOn = (endpoint: Endpoint) =>
    new Set(tree.filter((each) => listensOn(each, endpoint)).flatMap(namesHeldBy));
  const given = new Map(endpoints.map((endpoint) => [endpoint, namesOn(endpoint)]));
  const isUnused = (endpoint: Endpoint) => given.get(endpoint)?.size === 0;

  function answerTo(name: string, endpoint: Endpoint): string | undefined {
    if (isUnused(endpoint)) return main && !secure.some(isUnused) ? redirect : '403';
    const here = given.get(endpoint);
    if (here?.has(name) || (!name.includes('*') && here?.has(names.wildcardFor(name) ?? name))) return undefined;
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
  const standIns = [...servers.values()].map(({ at, rules }) => withErrorPages([...listenOn(at), ...rules]));
  return [...tree, ...standIns.map((rules) => ({ ...block('server', [], rules), purpose: 'stand-in' as const }))];
};
