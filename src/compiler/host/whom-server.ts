import { keyHeader } from '../../contracts/headers.ts';
import type { SiteFacts } from '../facts.ts';
import { block, type Directive, directive, location } from '../model.ts';
import { withErrorPages } from '../passes/error-pages.ts';
import { phpRefusal } from '../passes/php-source.ts';
import { nginxPathOf, whomLinkRules } from '../passes/shared-nginx/links.ts';
import { hideDotFilesAndLineBreaks } from '../passes/shared-nginx/log-lines.ts';
import { backendProxy } from '../routes.ts';

function locationsOf(site: SiteFacts): Directive[] {
  const { urlPrefix, documentRoot, sockets, key, settings, health } = site.tenant;
  if (health === 'unavailable') return [location('prefix', `${urlPrefix}/`, [directive('return', 503)])];
  const log = directive('error_log', site.errorLog);
  const [phpTest, phpPage] = phpRefusal(site);
  return [
    phpPage,
    location('exact', urlPrefix, [directive('return', 301, `${urlPrefix}/$is_args$args`)]),
    location('prefix', `${urlPrefix}/`, [
      directive('alias', `${nginxPathOf(documentRoot, site)}/`),
      ...whomLinkRules(site),
      log,
      phpTest,
    ]),
    ...(['cgi', 'wsx'] as const).map((kind) => {
      const path = `${urlPrefix}/${kind}/`;
      const proxy = backendProxy({ socket: sockets[kind], path, key, relayed: true });
      return location('noregex', path, [...proxy, directive('client_max_body_size', settings.limits.body), log]);
    }),
  ];
}

/** `/=hank/` leads to `/=hank.h/` where that is hank's home, unless a folder has the name. */
function loginLocations(users: SiteFacts[]): Directive[] {
  const taken = new Set(users.map(({ tenant }) => tenant.urlPrefix));
  return users.flatMap(({ login = '', tenant: { urlPrefix } }) => {
    const prefix = `/=${login}`;
    if (!/^[\w.-]+$/.test(login) || taken.has(prefix)) return [];
    taken.add(prefix);
    return [
      location('exact', prefix, [directive('return', 301, `${prefix}/$is_args$args`)]),
      location('noregex', `${prefix}/`, [directive('rewrite', '(?s)^/[^/]+(.*)', `${urlPrefix}$1`, 'last')]),
    ];
  });
}

/**
 * One inner server has every user's pages, and each site passes `/=` to it. So the configuration grows with sites plus
 * users and not their product, and a user's program cannot redirect into a site's internal locations.
 */
export function whomServer(users: SiteFacts[], { socket, key }: { socket: string; key: string }): Directive {
  const rules = [
    // nginx starts to listen on an inherited socket only if its backlog is not the default.
    directive('listen', `unix:${socket}`, 'backlog=4096'),
    directive('gzip', 'off'),
    block('if', [`($http_${keyHeader.replaceAll('-', '_')}`, '!=', `${key})`], [directive('return', 403)]),
    location('prefix', '/', [directive('return', 404)]),
    hideDotFilesAndLineBreaks,
    ...users.flatMap(locationsOf),
    ...loginLocations(users),
  ];
  return block('server', [], withErrorPages(rules));
}
