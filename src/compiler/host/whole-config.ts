import type { NginxAccount } from '../../os/accounts.ts';
import { isRoot } from '../../os/processes.ts';
import type { NginxBinary } from '../../planner/nginx-binary.ts';
import { spell } from '../../settings/addresses.ts';
import type { RenderContext } from '../facts.ts';
import { block, type Directive, directive, map } from '../model.ts';
import { liveReloadMaps } from '../passes/dev-server.ts';
import { errorPageMaps, withErrorPages } from '../passes/error-pages.ts';
import { hiddenFileDefinitions } from '../passes/hidden-files.ts';
import { linkDefinitions } from '../passes/shared-nginx/links.ts';
import { hideDotFilesAndLineBreaks } from '../passes/shared-nginx/log-lines.ts';
import { spillPaths } from '../passes/shared-nginx/spill.ts';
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

function defaultServer({ endpoints, names, layout, cluster }: RenderContext, nginx: NginxBinary): Directive {
  const http2Directive = nginx.isAtLeast('1.25.1');
  const tls = http2Directive ? ['ssl'] : ['ssl', 'http2'];
  const hasTls = endpoints.some(({ protocol }) => protocol === 'https');
  return block(
    'server',
    [],
    [
      ...endpoints.map((each) =>
        directive(
          'listen',
          spell(each),
          'default_server',
          'backlog=4096',
          ...(each.protocol === 'https' ? tls : []),
          ...(cluster.proxy_protocol ? ['proxy_protocol'] : []),
        ),
      ),
      directive('server_name', names.ofDefaultSite),
      ...(hasTls ? [directive('ssl_reject_handshake', 'on')] : []),
      directive('root', layout.manual),
      readinessRoute(layout.readyFile),
      hideDotFilesAndLineBreaks,
      // An earlier nginx logs a broken PROXY header as it came, line breaks and all.
      ...(cluster.proxy_protocol && !nginx.isAtLeast('1.23.2')
        ? [directive('error_log', layout.nginxLog, 'crit')]
        : []),
    ],
  );
}

export function wholeConfig(
  servers: Directive[],
  context: RenderContext,
  nginx: NginxBinary,
  account: NginxAccount,
): Directive[] {
  const { layout, names, number } = context;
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
    ...(nginx.isAtLeast('1.25.1') && { http2: 'on' }),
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
    ...(isRoot ? [directive('user', account.user, account.group)] : []),
    directive('worker_processes', 'auto'),
    directive('pid', layout.nginxPidFile),
    directive('error_log', layout.nginxLog),
    block('events', [], [directive('worker_connections', context.connections)]),
    block(
      'http',
      [],
      [
        ...Object.entries(settings).map(([name, value]) => directive(name, ...value.split(' '))),
        ...spillPaths(layout.spill),
        ...linkDefinitions,
        ...mediaTypes,
        ...hiddenFileDefinitions,
        map('$http_upgrade', '$connection_upgrade', { default: 'upgrade', '': 'close' }),
        map('$http_upgrade', '$jsite_connection', { default: 'upgrade', '': '' }),
        map('$http_upgrade', '$jsite_single_connection', { default: 'upgrade', '': 'close' }),
        map('$http_host', '$jsite_host', { default: '$http_host', '': '$host' }),
        ...clientFacts(context.cluster),
        ...errorPageMaps,
        ...(context.dev ? liveReloadMaps : []),
        block('server', [], [directive('listen', `unix:${context.socket}`), directive('return', 200, number)]),
        withErrorPages(defaultServer(context, nginx)),
        ...servers,
      ],
    ),
  ];
}
