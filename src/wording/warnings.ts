import { join } from 'node:path';
import type { Tenant } from '../contracts/tenant.ts';

export const noticeMs = 14 * 24 * 3600 * 1000;

export function expiryWarning({ home, certificateExpires, authority, renewAt = 0 }: Tenant, now: number): string[] {
  const left = Date.parse(certificateExpires ?? '') - now;
  // A short-lived one from the authority is not late until its renewal is due.
  if (!(left < noticeMs) || now < renewAt) return [];
  const when = `${left < 0 ? 'expired' : 'expires'} on ${certificateExpires?.slice(0, 10)}`;
  return authority
    ? [`Its certificate ${when}, and has not been renewed yet.`]
    : [`${join(home, 'site.crt')}: the certificate in use ${when}. Renew it, and reload.`];
}

/** What was found in a tenant's files, and what the passing of time has added since. */
export const warningsOf = (tenant: Tenant, now = Date.now()) => [
  ...new Set([...tenant.warnings, ...expiryWarning(tenant, now)]),
];
