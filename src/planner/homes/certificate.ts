import { createPrivateKey, X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import { FileProblem } from '../../os/file-problem.ts';

/** A site's certificates and key as one PEM text, written afresh from what was parsed. */
export function parseCertificate(home: string, certificateText?: string, keyText?: string): string {
  function parsed<Result>(
    name: string,
    text: string | undefined,
    wanted: string,
    read: (text: string) => Result,
  ): Result {
    try {
      return read(text ?? '');
    } catch {
      throw new FileProblem(
        join(home, name),
        undefined,
        `it is ${text === undefined ? 'missing' : 'cut short or not PEM'}. Put ${wanted} there.`,
      );
    }
  }
  const chain = parsed('site.crt', certificateText, 'the whole certificate', (text) =>
    (text.match(/-----BEGIN CERTIFICATE-----[^-]*(-----END CERTIFICATE-----)?/g) ?? ['']).map(
      (pem) => new X509Certificate(pem),
    ),
  );
  const key = parsed('site.key', keyText, 'the private key, with no passphrase,', (key) =>
    createPrivateKey({ key, passphrase: '' }),
  );
  if (!chain[0]?.checkPrivateKey(key)) {
    throw new FileProblem(
      join(home, 'site.key'),
      undefined,
      'it is not the key of the first certificate in site.crt. Put a matching pair there.',
    );
  }
  return chain.join('') + key.export({ type: 'pkcs8', format: 'pem' });
}
