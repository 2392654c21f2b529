import { resolve } from 'node:path';
import type { Site } from '../homes/site.ts';
import { routesOf } from '../render/backend-proxy.ts';
import { withPhp } from '../render/php-locations.ts';
import { type Directive, directive, named } from '../syntax/directive.ts';

const fastcgiVariables = {
  ...Object.fromEntries(
    'query_string request_method content_type content_length request_uri document_uri document_root server_protocol remote_addr remote_port server_addr server_port'
      .split(' ')
      .map((name) => [name.toUpperCase(), `$${name}`]),
  ),
  SERVER_NAME: '$host',
  SCRIPT_NAME: '$fastcgi_script_name',
  SCRIPT_FILENAME: '$document_root$fastcgi_script_name',
  PATH_INFO: '$jsite_path_info',
  REQUEST_SCHEME: '$jsite_scheme',
  HTTPS: '$jsite_https',
  GATEWAY_INTERFACE: 'CGI/1.1',
  SERVER_SOFTWARE: 'nginx',
  REDIRECT_STATUS: '200',
  HTTP_PROXY: '',
};

const everyDirective = (directives: Directive[]): Directive[] =>
  directives.flatMap((each) => [each, ...everyDirective(each.block ?? [])]);

/** Subrequests skip the password check, so one from a page that needs no password could bring any name. */
function hasOpenSubrequests(server: Directive[]): boolean {
  const all = everyDirective(server);
  const isOff = ({ args }: Directive) => args[0] === 'off';
  const hasOpenPages = named(server, 'auth_basic').length === 0 || named(all, 'auth_basic').some(isOff);
  return (
    hasOpenPages && all.some((each) => /^(ssi|add_(before|after)_body|auth_request)$/.test(each.name) && !isOff(each))
  );
}

/** Whether every request that gets past these levels, outermost first, has had its password checked. */
export function isAuthenticated(levels: Directive[][]): boolean {
  const inForce = (name: string) => named(levels.flat(), name).at(-1)?.args[0];
  const hasExceptions = inForce('satisfy') === 'any' || inForce('limit_except') !== undefined;
  const isChecked = (inForce('auth_basic') ?? 'off') !== 'off' && inForce('auth_basic_user_file') !== undefined;
  return isChecked && !hasExceptions && !hasOpenSubrequests(levels[0] ?? []);
}

function completeFastcgi(own: Directive[], levels: Directive[][], { tenant }: Site): Directive[] {
  const variables = { ...fastcgiVariables, REMOTE_USER: isAuthenticated(levels) ? '$remote_user' : '' };
  const parameters = [
    ...Object.entries(variables).map((pair) => directive('fastcgi_param', ...pair)),
    ...named(levels.flat(), 'fastcgi_param'),
  ];
  // This idiom means "the script in site.bin, or 404", though plain nginx answers 404 to all of it.
  const idiom = named(own, 'try_files').find(({ args }) => args[0] === '$document_root$fastcgi_script_name');
  const inBin = idiom && named(own, 'root').length === 0 ? [directive('root', tenant.binFolder)] : [];
  return [
    ...inBin,
    // try_files clears $fastcgi_path_info.
    directive('set', '$jsite_path_info', '$fastcgi_path_info'),
    ...own
      .filter(({ name }) => name !== 'fastcgi_param')
      .map((each) => (each === idiom ? { ...each, args: ['$fastcgi_script_name', '=404'] } : each)),
    ...new Map(parameters.map((each) => [each.args[0], each])).values(),
  ];
}

function completeLocation({ args, block: own = [] }: Directive, outer: Directive[][], site: Site): Directive[] {
  const levels = [...outer, own];
  const children = complete(own, outer, site);
  const withConditionals = [...own, ...named(own, 'if').flatMap(({ block }) => block ?? [])];
  if (named(withConditionals, 'fastcgi_pass').length > 0) return completeFastcgi(children, levels, site);

  // A location that only adds something to programs, such as a password, still runs them.
  const path = args.at(-1) ?? '';
  const route = routesOf(site).findLast((each) => path.startsWith(each.path));
  const reroutes = route?.isService ? /^(proxy_pass|root|alias|try_files)$/ : /^(proxy_.*|root|alias|try_files)$/;
  if (!route || args[0]?.startsWith('~') || own.some(({ name }) => reroutes.test(name))) return children;
  const settingOf = ({ name, args }: Directive) => (name === 'proxy_set_header' ? args[0]?.toLowerCase() : name);
  const ours = route.proxy({ path, authenticated: isAuthenticated(levels) });
  return [...children, ...ours.filter((each) => !own.some((theirs) => settingOf(theirs) === settingOf(each)))];
}

/** Fills in what an owner's directives leave to jsite, and points the site's own files at their safe handles. */
export function complete(written: Directive[], outer: Directive[][], site: Site): Directive[] {
  const directives = outer.length === 0 ? withPhp(written, [], site) : written;
  const { home } = site.tenant;
  return directives.flatMap((each) => {
    const [first = '', ...rest] = each.args;
    const path = resolve(home, first);
    if (each.name === 'types') return each;
    if (each.name === 'location') return { ...each, block: completeLocation(each, [...outer, directives], site) };
    if (each.block) return { ...each, block: complete(each.block, [...outer, directives], site) };
    if (each.name === 'access_log' && path === `${home}/site.access.log`)
      return { ...each, args: [site.accessLog, ...rest.slice(0, 1)] };
    if (each.name === 'error_log' && path === `${home}/site.error.log`)
      return { ...each, args: [site.errorLog, ...rest] };
    if (/^ssl_certificate(_key)?$/.test(each.name) && [`${home}/site.crt`, `${home}/site.key`].includes(path))
      return [];
    const isRelative = /^(root|alias|auth_basic_user_file)$/.test(each.name) && !/^[/$]/.test(first);
    return isRelative ? { ...each, args: [`${home}/${first}`, ...rest] } : each;
  });
}
