import { createPrivateKey, X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import { type Authority, bundleFile, readBundle, renewalTimeOf } from '../../certificates/authority.ts';
import { canBePublic } from '../../certificates/can-be-public.ts';
import type { Names } from '../../compiler/names.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { hostNameOf } from '../../homes/scan-homes.ts';

/** Undefined for a damaged one, which a new order will replace. */
function factsOf(pem: string) {
  try {
    const certificate = new X509Certificate(pem);
    const [from, to] = [Date.parse(certificate.validFrom), Date.parse(certificate.validTo)];
    const names = certificate.subjectAltName?.toLowerCase().match(/(?<=(^|, )dns:)[\w.-]+/g) ?? [];
    return from < to && certificate.checkPrivateKey(createPrivateKey(pem)) ? { names, from, to } : undefined;
  } catch {
    return undefined;
  }
}

/** Enrols a site that has no certificate of its own for ACME. Returns what has been issued for it. */
export function automaticCertificate(tenant: Tenant, authority: Authority | undefined): string | undefined {
  const { hostName = '', settings } = tenant;
  if (!authority || !settings.acme || !canBePublic(hostName, authority.directory)) return undefined;
  tenant.authority = authority;
  const bundle = readBundle(bundleFile(authority, hostName));
  if (!bundle) return undefined;
  const { pem, ...stored } = bundle;
  const facts = factsOf(pem);
  tenant.issued = { ...stored, names: [], from: 0, to: 0, ...facts };
  tenant.renewAt = facts && renewalTimeOf(facts);
  return facts && pem;
}

/** Picks the names for a site's certificate. Only names that reach this site count, so never a neighbour's. */
export function nameCertificate(tenant: Tenant, holders: Names): void {
  const { authority, hostName, settings, warnings } = tenant;
  if (!authority || !hostName) return;
  const faultOf = (name: string | undefined) => {
    if (!name) return 'it is no host name. Write each name in full, with no "*"';
    if (!canBePublic(name, authority.directory)) return 'the authority issues nothing for such a name. Remove it';
    if (holders.mayUse(hostName, name)) return undefined;
    return 'requests for it do not reach this site. Remove it, or give it a home of its own';
  };
  const www = hostName.startsWith('www.') ? undefined : hostNameOf(`www.${hostName}`);
  const names = new Set([hostName, ...(www && !faultOf(www) ? [www] : [])]);
  for (const listed of settings.names ?? []) {
    const name = hostNameOf(listed);
    const fault = faultOf(name);
    const warning = `${join(tenant.home, 'site.toml')}: ${JSON.stringify(listed)} gets no certificate, since ${fault}.`;
    if (name && !fault) names.add(name);
    else if (!warnings.includes(warning)) warnings.push(warning);
  }
  tenant.certificateNames = [...names];
}
