import type { HostSettings } from '../../settings/host-settings.ts';
import { block, type Directive, directive, location, map } from '../model.ts';

/** Every port that ends in 443, listed because a map's regular expression would clear the captures of a site's rule. */
const securePorts = Object.fromEntries(Array.from({ length: 66 }, (_, n) => [`1:${n * 1000 + 443}`, 'https']));

/** Takes the client's address from trusted proxies, and defines `$jsite_scheme` and `$jsite_https` as the client's. */
export function clientFacts({ trusted_proxies, proxy_protocol }: HostSettings['cluster']): Directive[] {
  const https = map('$jsite_scheme', '$jsite_https', { https: 'on', default: '' });
  if (trusted_proxies.length === 0) return [map('$scheme', '$jsite_scheme', { default: '$scheme' }), https];

  // A proxy that speaks the PROXY protocol need not read HTTP, so there any header may be the client's own.
  const scheme = proxy_protocol
    ? map('$jsite_trusted:$proxy_protocol_server_port', '$jsite_scheme', { ...securePorts, default: '$scheme' })
    : map('$jsite_trusted:$http_x_forwarded_proto', '$jsite_scheme', {
        '1:https': 'https',
        '1:http': 'http',
        default: '$scheme',
      });
  return [
    ...trusted_proxies.map((network) => directive('set_real_ip_from', network)),
    directive('real_ip_header', proxy_protocol ? 'proxy_protocol' : 'X-Forwarded-For'),
    directive('real_ip_recursive', 'on'),
    block(
      'geo',
      ['$realip_remote_addr', '$jsite_trusted'],
      [directive('default', 0), ...trusted_proxies.map((network) => directive(network, 1))],
    ),
    scheme,
    https,
  ];
}

export const readinessRoute = (readyFile: string) =>
  location('exact', '/.well-known/jsite/ready', [
    directive('default_type', 'text/plain'),
    directive('add_header', 'Cache-Control', 'no-store', 'always'),
    block('if', ['(-f', `${readyFile})`], [directive('return', 200, 'ready\n')]),
    directive('return', 503, 'not ready\n'),
  ]);
