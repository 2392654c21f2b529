import { join } from 'node:path';
import { serialiseAddress } from '../../settings/addresses.ts';
import { isSecure } from '../endpoints.ts';
import type { HostFacts } from '../facts.ts';
import { block, type Directive, directive, map } from '../model.ts';
import { isAtLeast } from '../nginx-version.ts';
import { liveReloadMaps } from '../passes/dev-server.ts';
import { errorPageMaps, withErrorPages } from '../passes/error-pages.ts';
import { firstUriMap } from '../passes/php-locations.ts';
import { phpSourceDefinitions } from '../passes/php-source.ts';
import { linkDefinitions } from '../passes/shared-nginx/links.ts';
import { hideDotFilesAndLineBreaks } from '../passes/shared-nginx/log-lines.ts';
import { clientFacts, readinessRoute } from './cluster.ts';
import { mediaTypes } from './media-types.ts';

/** A bucket holds four of the longest names, so that nginx finds a table without collisions at its first tries. */
const nameBucketBytes = (longest: number) => 2 ** Math.ceil(Math.log2(4 * (longest + '.localhost'.length + 18) + 8));

/** Mozilla's intermediate list for TLS 1.2. Its DHE suites count only where root has set `ssl_dhparam`. */
export const modernCiphers = directive(
  'ssl_ciphers',
  ['AES128-GCM-SHA256', 'AES256-GCM-SHA384', 'CHACHA20-POLY1305']
    .flatMap((cipher) => ['ECDHE-ECDSA', 'ECDHE-RSA', 'DHE-RSA'].map((exchange) => `${exchange}-${cipher}`))
    .join(':'),
);

function defaultServer({ endpoints, names, layout, cluster, nginxVersion }: HostFacts): Directive[] {
  const tls = isAtLeast(nginxVersion, '1.25.1') ? ['ssl'] : ['ssl', 'http2'];
  return [
    ...endpoints.map((each) =>
      directive(
        'listen',
        serialiseAddress(each),
        'default_server',
        'backlog=4096',
        ...(isSecure(each) ? tls : []),
        ...(cluster.proxy_protocol ? ['proxy_protocol'] : []),
      ),
    ),
    directive('server_name', names.ofDefaultSite),
    ...(endpoints.some(isSecure) ? [directive('ssl_reject_handshake', 'on')] : []),
    directive('root', layout.manual),
    readinessRoute(layout.readyFile),
    hideDotFilesAndLineBreaks,
    // An earlier nginx logs a broken PROXY header as it came, line breaks and all.
    ...(cluster.proxy_protocol && !isAtLeast(nginxVersion, '1.23.2')
      ? [directive('error_log', layout.nginxLog, 'crit')]
      : []),
  ];
}

/** What nginx keeps in files while it is under way. */
export const spillKinds = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];

/** `account` is that of nginx's workers, where its master is root. */
export function wholeConfig(
  servers: Directive[],
  host: HostFacts,
  account?: { user: string; group: string },
): Directive[] {
  const { layout, names, number, nginxVersion } = host;
  const settings = {
    access_log: 'off',
    server_tokens: 'off',
    sendfile: 'on',
    tcp_nopush: 'on',
    absolute_redirect: 'off',
    large_client_header_buffers: '4 16k',
    index: 'index.html index.htm',
    gzip: 'on',
    gzip_vary: 'on',
    gzip_min_length: '256',
    ssl_protocols: 'TLSv1.2 TLSv1.3',
    ssl_session_cache: 'shared:jsite:10m',
    ...(isAtLeast(nginxVersion, '1.25.1') && { http2: 'on' }),
    server_names_hash_bucket_size: String(nameBucketBytes(names.longest)),
    server_names_hash_max_size: String(512 + 8 * names.count),
    variables_hash_max_size: '8192',
    variables_hash_bucket_size: '128',
    map_hash_max_size: '32768',
    map_hash_bucket_size: '256',
    proxy_headers_hash_max_size: '1024',
    proxy_headers_hash_bucket_size: '128',
  };
  return [
    ...(account ? [directive('user', account.user, account.group)] : []),
    directive('worker_processes', 'auto'),
    directive('pid', layout.nginxPidFile),
    directive('error_log', layout.nginxLog),
    block('events', [], [directive('worker_connections', host.connections)]),
    block(
      'http',
      [],
      [
        ...Object.entries(settings).map(([name, value]) => directive(name, ...value.split(' '))),
        ...spillKinds.map((kind) => directive(`${kind}_temp_path`, join(layout.spill, kind))),
        ...linkDefinitions,
        ...mediaTypes,
        ...phpSourceDefinitions,
        firstUriMap,
        map('$http_upgrade', '$connection_upgrade', { default: 'upgrade', '': 'close' }),
        map('$http_upgrade', '$jsite_connection', { default: 'upgrade', '': '' }),
        map('$http_upgrade', '$jsite_single_connection', { default: 'upgrade', '': 'close' }),
        map('$http_host', '$jsite_host', { default: '$http_host', '': '$host' }),
        ...clientFacts(host.cluster),
        ...errorPageMaps,
        ...(host.dev ? liveReloadMaps : []),
        block('server', [], [directive('listen', `unix:${host.socket}`), directive('return', 200, number)]),
        block('server', [], withErrorPages(defaultServer(host))),
        ...servers,
      ],
    ),
  ];
}
