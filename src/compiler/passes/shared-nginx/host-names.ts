// nginx looks host names up each time it loads, and fails or stalls for all sites when one owner's name server does. So
// an owner's names become upstreams, whose addresses the planner looks up and writes in.
import { isIPv4 } from 'node:net';
import type { Tenant } from '../../../contracts/tenant.ts';
import { addressMarkOf } from '../../late-paths.ts';
import { block, type Directive, directive, named } from '../../model.ts';
import { notKeeping } from '../../routes.ts';
import { everyDirective, holdsData } from '../../variables.ts';
import { tagOf } from './own-names.ts';

/** Takes the word of a `_pass`, or of an upstream's `server`, apart as nginx does. `port` has its colon. */
export function partsOf(word = '') {
  const [, scheme = '', host = '', port = '', uri = ''] = /^([a-z]+:\/\/)?([^:/?]*)(:[^/?]*)?(.*)$/is.exec(word) ?? [];
  return { scheme, host, port, uri };
}

export const defaultPortOf = (scheme: string) => (/^https:/i.test(scheme) ? ':443' : ':80');

/** No owner decides what `localhost` is. */
const isName = (host: string) => !/^(|unix|localhost|\[.*)$/is.test(host) && !isIPv4(host);

/** `file` has its own names already. */
export function withoutHostNames(file: Directive[], { key }: Tenant, rootsUpstreams: string[]): Directive[] {
  const defined = [...named(file, 'upstream').map(({ args: [name = ''] }) => name.toLowerCase()), ...rootsUpstreams];

  /** The upstream that stands for the address of a `_pass`, if that has a host name. */
  function upstreamFor({ name, args: [word], line }: Directive): Directive | undefined {
    const { scheme, host, port } = partsOf(word);
    const isUpstream = !port && defined.includes(host.toLowerCase());
    // nginx refuses these before it looks anything up.
    const lacksPort = !port && name !== 'proxy_pass';
    if (!name.endsWith('_pass') || !isName(host) || isUpstream || lacksPort) return undefined;
    const server = { ...directive('server', addressMarkOf(host) + (port || defaultPortOf(scheme))), line };
    const own = `jsite_${tagOf(key, host, port, defaultPortOf(scheme))}_${host.slice(0, 100)}`;
    return { ...block('upstream', [own], [server, ...notKeeping]), line };
  }

  // A `_pass` with a variable looks nothing up, but finds the addresses of one without.
  const fixed = everyDirective(file).filter(({ args }) => !args[0]?.includes('$'));
  const upstreams = new Map(
    fixed
      .toReversed()
      .flatMap((each) => upstreamFor(each) ?? [])
      .map((each) => [each.args[0], each]),
  );

  function rewritten(each: Directive, parent: string): Directive {
    if (each.block)
      return holdsData(each) ? each : { ...each, block: each.block.map((child) => rewritten(child, each.name)) };
    const [word, ...rest] = each.args;
    const { scheme, host, port, uri } = partsOf(word);
    if (parent === 'upstream' && each.name === 'server' && !scheme && isName(host))
      return { ...each, args: [addressMarkOf(host) + port + uri, ...rest] };
    const own = upstreamFor(each)?.args[0];
    return upstreams.has(own) ? { ...each, args: [scheme + own + uri, ...rest], written: word } : each;
  }
  return [...upstreams.values(), ...file.map((each) => rewritten(each, 'top'))];
}
