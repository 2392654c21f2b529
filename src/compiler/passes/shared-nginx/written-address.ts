// nginx tells a server the name of its upstream. Where jsite has made that name up, the server must get the owner's.
import type { Unit } from '../../facts.ts';
import { rulesOf } from '../../locations.ts';
import { type Block, block, type Directive, directive, type Location, named } from '../../model.ts';
import { routeOf, routesOf } from '../../routes.ts';
import { deciding, everyDirective, forServers, inForce, mapLocations } from '../../visit.ts';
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
const mayMention = /^(proxy_(?!pass$)|grpc_set_header$|sub_filter$|add_header$)/;

/** nginx's own default, which it would work out from the made-up name. */
function redirectsOf(location: Location, pass: Directive, levels: Block[]): Directive[] {
  const { scheme, host, port, uri } = writtenPartsOf(pass);
  if (!isRenamed(pass) || uri.includes('$')) return [];
  const byDefault = [`${scheme}${host}${port}${uri || '/'}`, uri ? location.path : '/'];
  const redirects = inForce(levels, 'proxy_redirect');
  if (redirects.length === 0) return [directive('proxy_redirect', ...byDefault)];
  return redirects.map((each) => (each.args.join() === 'default' ? { ...each, args: byDefault } : each));
}

function withHost(headers: Directive[], kind: string): Directive[] {
  const header = (...args: string[]) => directive(`${kind}_set_header`, ...args);
  if (kind === 'proxy') return [...headers, header('Host', '$proxy_host')];
  // Any Host, even an empty one, keeps nginx from sending an :authority of its own. That must come before other headers.
  return kind === 'grpc' ? [header(':authority', '$proxy_host'), header('Host', ''), ...headers] : [];
}

function underWrittenAddress(location: Location, levels: Block[], unit: Unit): Directive[] {
  const own = location.block;
  const renamed = named(rulesOf(location), /_pass$/).filter(isRenamed);
  const [first] = renamed;
  if (!first || routeOf(levels, routesOf(unit))) return own;
  const kind = first.name.replace('_pass', '');
  const upstreamOf = ({ args: [word] }: Directive) => partsOf(word).host;
  // An `if` or an inner location may pass elsewhere, and inherits what is said here.
  const varies =
    kind === 'proxy' && named(everyDirective(own), first.name).some((each) => upstreamOf(each) !== upstreamOf(first));

  function written(variable: string): string {
    const rows = new Map(renamed.map((each) => [upstreamOf(each), valueAsWritten(each, variable)]));
    return varies ? unit.maps.choose('$proxy_host', [...rows], `$proxy_${variable}`) : ([...rows.values()][0] ?? '');
  }

  const hasTls = renamed.some(({ args: [word] }) => /^(https|grpcs|suwsgi):/i.test(word ?? ''));
  const added = new Map<string, Directive[]>();
  const settings = levels.toReversed().flatMap(({ block }) => named(block, mayMention));
  for (const name of new Set(settings.map((each) => each.name)))
    if (inForce(levels, name).some(({ args }) => args.join().match(mention))) added.set(name, inForce(levels, name));
  const add = (directives: Directive[]) => directives[0] && added.set(directives[0].name, directives);
  if (hasTls && !deciding(levels, `${kind}_ssl_name`)) add([directive(`${kind}_ssl_name`, '$proxy_host')]);
  const headers = inForce(levels, `${kind}_set_header`);
  if (!headers.some(({ args }) => /^host$/i.test(args[0] ?? ''))) add(withHost(headers, kind));
  if (kind === 'proxy') add(redirectsOf(location, named(own, first.name)[0] ?? first, levels));

  const filled = [...added.values()].flat().map((each) => ({
    ...each,
    args: each.args.map((word) => word.replace(mention, (_, bare, braced) => written(bare ?? braced))),
  }));
  return [...own.filter(({ name }) => !added.has(name)), ...filled];
}

export const restoreWrittenAddresses = forServers((server, unit) => {
  // Root's settings for all sites are written out too, since a location's own would hide them.
  const http = block('http', [], unit.host.ofRoot.settings);
  return mapLocations(server, (each, levels) => underWrittenAddress(each, [...levels, http], unit));
});
