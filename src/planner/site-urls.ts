import { endpointsOf, type RenderContext } from '../compiler/facts.ts';
import { type Directive, named, wordsOf } from '../compiler/model.ts';
import { spell } from '../settings/addresses.ts';
import type { Site } from './homes/site.ts';
import { urlsOf } from './usable-endpoints.ts';

/** The URLs at which a site's finished servers answer. Whole blocks may leave out addresses, and the site's own name. */
export function urlsServed(site: Site, directives: Directive[], { endpoints }: RenderContext): string[] {
  const { hostName = '' } = site.tenant;
  const answering = named(directives, 'server').filter((each) => !/^4\d\d$/.test(wordsOf(each, 'return')[0] ?? ''));
  const urls = endpointsOf(site, endpoints).flatMap((endpoint) => {
    const here = answering.filter((each) => wordsOf(each, 'listen').includes(spell(endpoint)));
    const names = here
      .flatMap((each) => wordsOf(each, 'server_name'))
      .map((name) => name.toLowerCase().replace(/^\./, ''));
    if (names.includes(hostName)) return urlsOf(hostName, [endpoint]);
    const other = names.find((name) => /^[\w.-]+$/.test(name));
    // Only the site's own name has a twin that ends in .localhost.
    return other ? urlsOf(other, [{ ...endpoint, host: '0.0.0.0' }]) : [];
  });
  return [...new Set(urls)];
}
