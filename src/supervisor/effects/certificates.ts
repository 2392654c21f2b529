import type { Effects } from '../../../machines/effects.ts';
import { readIssued } from '../../contracts/authority.ts';
import { poll } from '../../os/poll.ts';
import type { Instance } from '../instance.ts';

export function certificateEffects({ backends, configurations }: Instance) {
  function subjectOf(site: string) {
    const tenant = backends.get(site)?.tenant;
    if (!tenant?.authority || !tenant.hostName) throw new Error(`${site} is no longer under an authority`);
    return { tenant, authority: tenant.authority, hostName: tenant.hostName };
  }

  return {
    async checkCertificate(site) {
      const { tenant, authority, hostName } = subjectOf(site);
      const renewAt = readIssued(authority, hostName)?.renewAt ?? 0;
      return { dueInMs: renewAt - Date.now(), isServed: renewAt === tenant.renewAt };
    },
    async orderCertificate(site, signal) {
      // A new site's actors start before nginx can answer its challenge.
      await poll(
        () => configurations.current?.tenants.includes(subjectOf(site).tenant) === true,
        Number.POSITIVE_INFINITY,
        signal,
      );
      // biome-ignore lint/style/noRestrictedImports: it has no process of its own yet
      const { orderCertificate } = await import('../../acme/order.ts');
      const { authority, hostName } = subjectOf(site);
      return orderCertificate(authority, hostName, signal);
    },
  } satisfies Partial<Effects>;
}
