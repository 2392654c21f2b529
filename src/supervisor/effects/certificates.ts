import type { Effects } from '../../../machines/effects.ts';
import { poll } from '../../os/poll.ts';
import type { Instance } from '../instance.ts';

const reloadTimeoutMs = 5 * 60_000;

export function certificateEffects({ backends, configurations, certificates }: Instance) {
  function tenantOf(site: string) {
    const tenant = backends.get(site)?.tenant;
    if (!tenant) throw new Error(`${site} is no longer served`);
    return tenant;
  }

  return {
    checkCertificate: async (site) => certificates.check(tenantOf(site)),
    consultAuthority: async (site, signal) => certificates.consult(tenantOf(site), signal),
    async orderCertificate(site, signal) {
      // A new site's actors start before nginx can answer its challenge.
      const isInForce = () => configurations.current?.tenants.includes(tenantOf(site)) === true;
      if (!(await poll(isInForce, reloadTimeoutMs, signal)))
        return { reason: 'it waits for a reload that has not ended yet', counted: false, retryAfterMs: 0 };
      return certificates.order(tenantOf(site), signal);
    },
  } satisfies Partial<Effects>;
}
