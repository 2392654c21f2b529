// nginx looks host names up each time it loads, and fails or stalls for all sites when one owner's name server does. So
// an owner's names become upstreams, whose addresses the planner looks up and writes in.
import { isIPv4 } from 'node:net';
import { type Block, block, type Directive, directive, named } from '../../model.ts';
import { addressPlaceholderOf } from '../../placeholders.ts';
import { notKeeping } from '../../routes.ts';
import { everyDirective, type Pass, walk } from '../../visit.ts';
import { uriAfterAddress } from './fixed-address.ts';
import { tagOf } from './own-names.ts';

/** Takes the word of a `_pass`, or of an upstream's `server`, apart as nginx does. `port` has its colon. */
export function partsOf(word = '') {
  const [, scheme = '', host = '', port = '', uri = ''] =
    /^([a-z]+:\/\/)?([^:/?$]*)(:[^/?$]*)?(.*)$/is.exec(word) ?? [];
  return { scheme, host, port, uri };
}

export const defaultPortOf = (scheme: string) => (/^https:/i.test(scheme) ? ':443' : ':80');

/** `localhost` needs no lookup, since no owner controls it. */
const isName = (host: string) => !/^(|unix|localhost|\[.*)$/is.test(host) && !isIPv4(host);

export const replaceHostNames: Pass = (file, { site: { tenant }, host: { ofRoot } }) => {
  const defined = [...named(file, 'upstream').map(({ args: [name = ''] }) => name.toLowerCase()), ...ofRoot.upstreams];

  /** The upstream that stands for the address of a `_pass`, if that has a host name. */
  function upstreamFor({ name, args: [word], line }: Directive): Directive | undefined {
    const { scheme, host, port } = partsOf(word);
    const isUpstream = !port && defined.includes(host.toLowerCase());
    // nginx refuses these before it looks anything up.
    const lacksPort = !port && name !== 'proxy_pass';
    // With a variable in the word, nginx would want a resolver even for that.
    const needsUpstream = isName(host) || (/^localhost$/i.test(host) && word?.includes('$'));
    if (!name.endsWith('_pass') || !needsUpstream || isUpstream || lacksPort) return undefined;
    const server = { ...directive('server', addressPlaceholderOf(host) + (port || defaultPortOf(scheme))), line };
    const own = `jsite_${tagOf(tenant.key, host, port, defaultPortOf(scheme))}_${host.slice(0, 100)}`;
    return { ...block('upstream', [own], [server, ...notKeeping]), line };
  }

  // Any other `_pass` with a variable looks nothing up, but finds the addresses of one of these.
  const fixed = everyDirective(file).filter(
    ({ args: [word = ''] }) => !word.includes('$') || uriAfterAddress.test(word),
  );
  const upstreams = new Map(
    fixed
      .toReversed()
      .flatMap((each) => upstreamFor(each) ?? [])
      .map((each) => [each.args[0], each]),
  );

  function leave(each: Directive, [parent]: Block[]): Directive {
    const [word, ...rest] = each.args;
    const { scheme, host, port, uri } = partsOf(word);
    if (parent?.name === 'upstream' && each.name === 'server' && !scheme && isName(host))
      return { ...each, args: [addressPlaceholderOf(host) + port + uri, ...rest] };
    const own = upstreamFor(each)?.args[0];
    return upstreams.has(own) ? { ...each, args: [scheme + own + uri, ...rest], written: word } : each;
  }
  return [...upstreams.values(), ...walk(file, { leave })];
};
