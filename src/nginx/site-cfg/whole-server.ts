import type { Site } from '../../sites/read-site.ts';
import { type Endpoint, spell } from '../addresses.ts';
import { endpointsOf, listenOn, type Surroundings } from '../render/surroundings.ts';
import { block, type Directive, named } from '../syntax/directive.ts';
import { refusal } from './confine.ts';

const anyHost = /^(?:(?:\*|0\.0\.0\.0|\[::\]):)?(\d+)$/;

/** The endpoints that a `listen` address stands for: with a wildcard or a bare port, all of that port. */
function endpointsAt(address: string, endpoints: Endpoint[]): Endpoint[] {
  const port = anyHost.exec(address)?.[1];
  return endpoints.filter((each) => (port ? each.port === Number(port) : spell(each) === address));
}

/** Root's listeners stay, and gain jsite's of the same port, which nginx would otherwise prefer as more specific. */
export function widenServer(own: Directive[], { endpoints }: Surroundings): Directive[] {
  const theirs = named(own, 'listen').map((each) => ({
    ...each,
    args: each.args.map((arg) => arg.replace(/^(\*:)?(?=\d+$)/, '0.0.0.0:')),
  }));
  const addresses = theirs.map(({ args }) => args[0] ?? '');
  const reached = new Set(addresses.flatMap((address) => endpointsAt(address, endpoints)));
  const added = listenOn([...reached].filter((each) => !addresses.includes(spell(each))));
  return [block('server', [], [...theirs, ...added, ...own.filter(({ name }) => name !== 'listen')])];
}

/** Holds an owner's whole server block to the site's own names and to the address list. */
export function confineServer(own: Directive[], site: Site, { endpoints, listed, names }: Surroundings): Directive[] {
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
