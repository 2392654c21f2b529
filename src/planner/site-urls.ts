import { endpointsOf, listensOn, namesHeldBy } from '../compiler/endpoints.ts';
import type { HostFacts } from '../compiler/facts.ts';
import { type Directive, named, wordsOf } from '../compiler/model.ts';
import type { Site } from './homes/site.ts';
import { urlsOf } from './usable-endpoints.ts';

/** The URLs at which a site's finished servers answer. Whole blocks may leave out addresses, and the site's own name. */
export function urlsServed(site: Site, directives: Directive[], { endpoints }: HostFacts): string[] {
  const { hostName = '' } = site.tenant;
  const answering = named(directives, 'server').filter((each) => !/^4\d\d$/.test(wordsOf(each, 'return')[0] ?? ''));
  const urls = endpointsOf(site, endpoints).flatMap((endpoint) => {
    const names = answering.filter((each) => listensOn(each, endpoint)).flatMap(namesHeldBy);
    if (names.includes(hostName)) return urlsOf(hostName, [endpoint]);
    const other = names.find((name) => /^[\w.-]+$/.test(name));
    // Only the site's own name has a twin that ends in .localhost.
    return other ? urlsOf(other, [{ ...endpoint, host: '0.0.0.0' }]) : [];
  });
  return [...new Set(urls)];
}
