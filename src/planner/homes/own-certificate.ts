import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { parsePair } from '../pem/parse-pair.ts';
import type { Steps } from '../steps.ts';
import type { Site } from './site.ts';

/** It is cached, so it must not depend on today's date. */
function factsOf(pem: string, hostName: string) {
  const certificate = new X509Certificate(pem);
  const names =
    certificate.subjectAltName?.replace(/DNS:|IP Address:/g, '') ?? /^CN=(.*)/m.exec(certificate.subject)?.[1];
  const fits = certificate.checkHost(hostName) ?? certificate.checkHost(`${hostName}.localhost`);
  return {
    from: Date.parse(certificate.validFrom),
    to: Date.parse(certificate.validTo),
    otherNames: fits ? undefined : (names?.slice(0, 200) ?? 'no name'),
  };
}

const dayOf = (time: number) => new Date(time).toISOString().slice(0, 10);

/** The chain and key to serve a site with, from the bytes of its two files. Its warnings go to the tenant. */
export function ownCertificate({ tenant, lastGood }: Site, files: (Buffer | undefined)[], steps: Steps): string {
  const { home, hostName = '', warnings } = tenant;
  const file = join(home, 'site.crt');
  const warn = (cause: string) => warnings.push(`${file}: ${cause}`);
  const factsIn = (pem: string) => steps.compile(file, pem, 'facts', () => factsOf(pem, hostName));
  const source = files.map((bytes) => bytes?.toString('latin1'));
  const pair = steps.compile(file, source, null, () => parsePair(home, ...files));
  warnings.push(...pair.warnings);

  const { from, to, otherNames } = factsIn(pair.pem);
  const now = Date.now();
  if (isIP(hostName))
    warn(
      `browsers name no site when they connect to an address, so https://${hostName} fails, and only HTTP reaches the site. ` +
        'Give the home a host name and a certificate for that name, or remove site.crt and site.key.',
    );
  else if (otherNames)
    warn(`it is for ${otherNames}, so browsers refuse it for ${hostName}. Get one that has this name.`);
  if (now < from) warn(`it is not valid before ${new Date(from).toISOString()}. Wait, or check this host's clock.`);
  if (now <= to || !lastGood?.pem || factsIn(lastGood.pem).to < now) return pair.pem;
  warn(`it expired on ${dayOf(to)}, so the site keeps the certificate that it had. Put a renewed one there.`);
  return lastGood.pem;
}
