// nginx tells a server the name of its upstream. Where jsite has made that name up, the server must get the owner's.
import { type Directive, directive, named } from '../../model.ts';
import type { SharedMaps } from '../../shared-maps.ts';
import { everyDirective } from '../../variables.ts';
import { matchOf, rulesOf, type Scope } from '../../visit.ts';
import { defaultPortOf, partsOf } from './host-names.ts';
import { withoutTags } from './own-names.ts';

/** No owner's address may start so. */
const isRenamed = ({ args: [word] }: Directive) => /^jsite_[\da-f]{12}_/.test(partsOf(word).host);
const writtenPartsOf = ({ written, args: [word = ''] }: Directive) => partsOf(written ?? withoutTags(word));

/** What nginx would have made of the written address, as `$proxy_host` or `$proxy_port`. */
function valueAsWritten(pass: Directive, variable: string): string {
  const { scheme, host, port } = writtenPartsOf(pass);
  if (variable === 'port') return (port || defaultPortOf(scheme)).slice(1);
  return port === defaultPortOf(scheme) ? host : host + port;
}

const mention = /\$(?:proxy_(host|port)\b|\{proxy_(host|port)\})/g;

/** nginx's own default, which it would work out from the made-up name. */
function redirectsOf(location: Directive, pass: Directive, scope: Scope): Directive[] {
  const { scheme, host, port, uri } = writtenPartsOf(pass);
  if (!isRenamed(pass) || uri.includes('$')) return [];
  const byDefault = [`${scheme}${host}${port}${uri || '/'}`, uri ? matchOf(location).path : '/'];
  const redirects = scope.get('proxy_redirect') ?? [directive('proxy_redirect', 'default')];
  return redirects.map((each) => (each.args.join() === 'default' ? { ...each, args: byDefault } : each));
}

function withHost(headers: Directive[], kind: string): Directive[] {
  const header = (...args: string[]) => directive(`${kind}_set_header`, ...args);
  if (kind === 'proxy') return [...headers, header('Host', '$proxy_host')];
  // Any Host, even an empty one, keeps nginx from sending an :authority of its own. That must come before other headers.
  return kind === 'grpc' ? [header(':authority', '$proxy_host'), header('Host', ''), ...headers] : [];
}

/** Gives a location's directives. `scope` must have root's settings for all sites too, which these would hide. */
export function underWrittenAddress(location: Directive, scope: Scope, maps: SharedMaps): Directive[] {
  const own = location.block ?? [];
  const renamed = rulesOf(location).filter((each) => each.name.endsWith('_pass') && isRenamed(each));
  const [first] = renamed;
  if (!first) return own;
  const kind = first.name.replace('_pass', '');
  const upstreamOf = ({ args: [word] }: Directive) => partsOf(word).host;
  // An `if` or an inner location may pass elsewhere, and inherits what is said here.
  const varies =
    kind === 'proxy' && named(everyDirective(own), first.name).some((each) => upstreamOf(each) !== upstreamOf(first));

  function written(variable: string): string {
    const rows = new Map(renamed.map((each) => [upstreamOf(each), valueAsWritten(each, variable)]));
    return varies
      ? `\${${maps.define('$proxy_host', [...rows, ['default', `$proxy_${variable}`]])}}`
      : ([...rows.values()][0] ?? '');
  }

  const hasTls = renamed.some(({ args: [word] }) => /^(https|grpcs|suwsgi):/i.test(word ?? ''));
  const added = new Map<string, Directive[]>();
  for (const [name, directives] of scope) {
    const isInherited = /^(proxy_(?!pass$)|grpc_set_header$|sub_filter$|add_header$)/.test(name);
    if (isInherited && directives.some(({ args }) => args.join().match(mention))) added.set(name, directives);
  }
  const add = (directives: Directive[]) => directives[0] && added.set(directives[0].name, directives);
  if (hasTls && !scope.has(`${kind}_ssl_name`)) add([directive(`${kind}_ssl_name`, '$proxy_host')]);
  const headers = scope.get(`${kind}_set_header`) ?? [];
  if (!headers.some(({ args }) => /^host$/i.test(args[0] ?? ''))) add(withHost(headers, kind));
  if (kind === 'proxy') add(redirectsOf(location, named(own, first.name)[0] ?? first, scope));

  const filled = [...added.values()].flat().map((each) => ({
    ...each,
    args: each.args.map((word) => word.replace(mention, (_, bare, braced) => written(bare ?? braced))),
  }));
  return [...own.filter(({ name }) => !added.has(name)), ...filled];
}
