import { type Endpoint, spell } from '../../contracts/addresses.ts';
import type { Site } from '../homes/site.ts';
import { endpointsOf, listenOn, type RenderContext } from '../render/context.ts';
import { block, type Directive, named } from '../syntax/directive.ts';
import { refusal } from './confine.ts';

const anyHost = /^(?:(?:\*|0\.0\.0\.0|\[::\]):)?(\d+)$/;

/** The endpoints that a `listen` address stands for: with a wildcard or a bare port, all of that port. */
function endpointsAt(address: string, endpoints: Endpoint[]): Endpoint[] {
  const port = anyHost.exec(address)?.[1];
  return endpoints.filter((each) => (port ? each.port === Number(port) : spell(each) === address));
}

/** In root's block too, a listener on one of jsite's ports means jsite's addresses. Any other stays as written. */
export function alignServer(own: Directive[], { endpoints }: RenderContext): Directive[] {
  const listeners = named(own, 'listen').flatMap((each) => {
    const [address = '', ...flags] = each.args;
    const matches = endpointsAt(address, endpoints);
    return matches.length > 0 ? matches.map((match) => ({ ...each, args: [spell(match), ...flags] })) : each;
  });
  const distinct = new Map(listeners.map((each) => [each.args[0], each])).values();
  return [block('server', [], [...distinct, ...own.filter(({ name }) => name !== 'listen')])];
}

/** Holds an owner's whole server block to the site's own names and to the address list. */
export function confineServer(own: Directive[], site: Site, { endpoints, listed, names }: RenderContext): Directive[] {
  const { home, hostName = '' } = site.tenant;
  for (const each of named(own, 'server_name')) {
    const foreign = each.args.find((name) => !names.mayUse(hostName, name.toLowerCase()));
    if (foreign !== undefined) throw refusal(home, each, `may not claim "${foreign}", which is not this site's name`);
  }
  const wanted = named(own, 'listen').flatMap((each) => {
    const [address = '', ...flags] = each.args;
    const flag = flags.find((word) => word !== 'ssl' && word !== 'http2');
    if (flag) throw refusal(home, each, `may not have "${flag}"`);
    const matches = endpointsAt(address, listed);
    if (matches.length === 0)
      throw refusal(home, each, `may use only jsite's addresses: ${listed.map(spell).join(', ')}`);
    return endpointsAt(address, endpoints);
  });
  const usable = endpointsOf(site, [...new Set(wanted)]);
  // A block that is left with no listener would get nginx's default, port 80 of every address.
  if (named(own, 'listen').length > 0 && usable.length === 0) return [];
  return [block('server', [], [...listenOn(usable), ...own.filter(({ name }) => name !== 'listen')])];
}
