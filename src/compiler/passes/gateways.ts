// What a location needs to pass requests on to an owner's own server.
import type { Tenant } from '../../contracts/tenant.ts';
import { checkedUser } from '../checked-user.ts';
import { rulesOf } from '../locations.ts';
import { type Directive, directive, has, named } from '../model.ts';
import { forServers, inForce, mapLocations } from '../visit.ts';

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
  const rules = [
    ...(idiom && !has(own, 'root') ? [directive('root', binFolder)] : []),
    ...own.map((each) => (each === idiom ? { ...each, args: ['$fastcgi_script_name', '=404'] } : each)),
  ];
  // try_files clears $fastcgi_path_info. nginx splits the path only once, so that must wait for any rewrite.
  const keep = directive('set', '$jsite_path_info', '$fastcgi_path_info');
  return has(rulesOf({ block: own }), 'rewrite') ? [...rules, keep] : [keep, ...rules];
}

/** Gives each location the usual parameters of each `_pass` in it. */
export const completeGateways = forServers((server, { site, maps }) => {
  const userIn = checkedUser(server, maps);
  return mapLocations(server, (location, levels) => {
    let own = location.block;
    for (const [kind, stock] of Object.entries(stockParameters)) {
      if (!has(rulesOf(location), `${kind}_pass`)) continue;
      const name = `${kind}_param`;
      // Without try_files nothing is cleared, and a `break` or limit_except may have skipped the `set`.
      const pathInfo = kind === 'fastcgi' && !has(own, 'try_files') ? [['PATH_INFO', '$fastcgi_path_info']] : [];
      const ours = [...stock, ...pathInfo, ['REMOTE_USER', userIn(levels)]].map((args) => directive(name, ...args));
      const parameters = new Map([...ours, ...inForce(levels, name)].map((each) => [each.args[0], each]));
      const rest = (kind === 'fastcgi' ? withScript(own, site.tenant) : own).filter((each) => each.name !== name);
      own = [...rest, ...parameters.values()];
    }
    return own;
  });
});
