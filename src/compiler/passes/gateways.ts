// What a location needs to pass requests on to an owner's own server.
import type { Tenant } from '../../contracts/tenant.ts';
import { type Directive, directive, named } from '../model.ts';
import { rulesOf, type Scope } from '../visit.ts';

const common = [
  ...'query_string request_method content_type request_uri document_uri document_root server_protocol remote_addr remote_port server_addr server_port'
    .split(' ')
    .map((name) => [name.toUpperCase(), `$${name}`]),
  ['SERVER_NAME', '$host'],
  ['REQUEST_SCHEME', '$jsite_scheme'],
  ['HTTPS', '$jsite_https', 'if_not_empty'],
  ['HTTP_PROXY', ''],
];
const length = ['CONTENT_LENGTH', '$content_length'];

const stockParameters = {
  fastcgi: [
    ...common,
    length,
    ['SCRIPT_NAME', '$fastcgi_script_name'],
    ['SCRIPT_FILENAME', '$document_root$fastcgi_script_name'],
    ['PATH_INFO', '$jsite_path_info'],
    ['GATEWAY_INTERFACE', 'CGI/1.1'],
    ['SERVER_SOFTWARE', 'nginx'],
    ['REDIRECT_STATUS', '200'],
  ],
  uwsgi: [...common, length, ['PATH_INFO', '$document_uri']],
  // nginx itself puts the length first, as SCGI demands.
  scgi: [...common, ['SCGI', '1']],
};

function withScript(own: Directive[], { binFolder }: Tenant): Directive[] {
  // This idiom means "the script in site.bin, or 404", though plain nginx answers 404 to all of it.
  const idiom = named(own, 'try_files').find(({ args }) => args[0] === '$document_root$fastcgi_script_name');
  return [
    ...(idiom && named(own, 'root').length === 0 ? [directive('root', binFolder)] : []),
    // try_files clears $fastcgi_path_info.
    directive('set', '$jsite_path_info', '$fastcgi_path_info'),
    ...own.map((each) => (each === idiom ? { ...each, args: ['$fastcgi_script_name', '=404'] } : each)),
  ];
}

/** The directives of a location, completed for each `_pass` in it. `user` is the value of REMOTE_USER. */
export function completeGateways(location: Directive, scope: Scope, user: () => string, tenant: Tenant): Directive[] {
  const passes = rulesOf(location).filter(({ name }) => name.endsWith('_pass'));
  let own = location.block ?? [];
  for (const [kind, stock] of Object.entries(stockParameters)) {
    if (named(passes, `${kind}_pass`).length === 0) continue;
    const name = `${kind}_param`;
    // For the methods that limit_except limits, nginx runs neither `set` nor try_files.
    const isLimited =
      kind === 'fastcgi' && named(own, 'limit_except').length > 0 && named(own, 'try_files').length === 0;
    const pathInfo = isLimited ? [['PATH_INFO', '$fastcgi_path_info']] : [];
    const ours = [...stock, ...pathInfo, ['REMOTE_USER', user()]].map((args) => directive(name, ...args));
    const parameters = new Map([...ours, ...(scope.get(name) ?? [])].map((each) => [each.args[0], each]));
    own = [
      ...(kind === 'fastcgi' ? withScript(own, tenant) : own).filter((each) => each.name !== name),
      ...parameters.values(),
    ];
  }
  return own;
}
