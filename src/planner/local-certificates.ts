import { isSecure } from '../compiler/endpoints.ts';
import type { HostFacts } from '../compiler/facts.ts';
import { localNamesOf } from '../compiler/passes/local-servers.ts';
import type { Site } from './homes/site.ts';

/** Has the local authority, if it is on, issue the missing certificates. Returns notices. */
export async function provideLocalCertificates(sites: Site[], context: HostFacts): Promise<string[]> {
  if (!context.localAuthority) return [];
  if (!context.endpoints.some(isSecure))
    return [
      'The local authority does nothing, since no address speaks HTTPS. Add one, such as https://127.0.0.1:8443.',
    ];
  // Loaded only when asked for, since its library is large.
  const { LocalAuthority } = await import('../certificates/local-authority.ts');
  const authority = new LocalAuthority(context.localAuthority);
  const names = sites.flatMap((site) => localNamesOf(site, context));
  const { added } = await authority.certificate(names.filter((name) => !/(^|\.)localhost$/.test(name)));
  for (const name of names) await authority.provideFor(name);
  if (added.length === 0) return [];
  return [
    `The local authority now covers ${added.join(', ')} too. To use such a name, trust "jsite --print ca" again.`,
  ];
}
