import type { Tenant } from '../contracts/tenant.ts';
import { expiryWarning, noticeMs } from '../wording/warnings.ts';

/** Timers stand still while the host is suspended, and know nothing of a clock that is set. */
const longestWaitMs = 3600 * 1000;

function turningPointsOf({ certificateExpires, renewAt = 0 }: Tenant): number[] {
  const expiry = Date.parse(certificateExpires ?? '');
  return [expiry - noticeMs, renewAt, expiry];
}

/** Tells of each certificate that comes near its expiry, or passes it, from now on. Returns what ends the watch. */
export function watchExpiry(tenants: Tenant[], tell: (tenant: Tenant, warning: string) => void): () => void {
  const certified = tenants.filter(({ certificateExpires }) => certificateExpires);
  let timer: NodeJS.Timeout | undefined;

  function lookSince(then: number): void {
    const now = Date.now();
    for (const tenant of certified) {
      const [warning] = expiryWarning(tenant, now);
      if (warning && warning !== expiryWarning(tenant, then)[0]) tell(tenant, warning);
    }
    const waits = certified.flatMap(turningPointsOf).flatMap((time) => (time >= now ? time - now + 1 : []));
    const wait = waits.reduce((a, b) => Math.min(a, b), longestWaitMs);
    if (waits.length > 0) timer = setTimeout(() => lookSince(now), wait).unref();
  }

  lookSince(Date.now());
  return () => clearTimeout(timer);
}
