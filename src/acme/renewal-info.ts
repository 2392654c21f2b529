import { AsnConvert } from '@peculiar/asn1-schema';
import { AuthorityKeyIdentifier, Certificate, id_ce_authorityKeyIdentifier } from '@peculiar/asn1-x509';
import * as z from 'zod';
import type { AcmeJobs, AcmeResult } from '../contracts/acme-client.ts';
import { get, readDirectory, retryAfterOf } from './responses.ts';

const time = z.string().transform(Date.parse).pipe(z.int());
const renewalInfo = z.object({
  suggestedWindow: z.object({ start: time, end: time }).refine(({ start, end }) => start < end),
});

/** How RFC 9773 names a chain's first certificate: by its issuer's key and its serial number, as they are encoded. */
export function identifierOf(chain: string): string | undefined {
  const der = Buffer.from(chain.split('-----')[2] ?? '', 'base64');
  const { extensions, serialNumber } = AsnConvert.parse(der, Certificate).tbsCertificate;
  const extension = extensions?.find(({ extnID }) => extnID === id_ce_authorityKeyIdentifier);
  const issuerKey = extension && AsnConvert.parse(extension.extnValue, AuthorityKeyIdentifier).keyIdentifier;
  return issuerKey && [issuerKey.buffer, serialNumber].map((part) => Buffer.from(part).toString('base64url')).join('.');
}

export async function fetchRenewalInfo({ directory, chain }: AcmeJobs['renewalInfo']): Promise<AcmeResult> {
  const [{ renewalInfo: base }, identifier] = [await readDirectory(directory), identifierOf(chain)];
  if (!base || !identifier) return { type: 'renewalInfo', retryAfterMs: 0 };
  const answer = await get(`${base.replace(/\/$/, '')}/${identifier}`);
  const window = renewalInfo.parse(answer.data).suggestedWindow;
  return { type: 'renewalInfo', window, retryAfterMs: retryAfterOf(answer) };
}
