import { shellWord } from '../../errors/shell-word.ts';
import type { BinaryKind } from './der.ts';

export type PemName = 'site.crt' | 'site.key';

export type Fault =
  | `binary ${BinaryKind}`
  | 'key in pkcs12'
  | 'request'
  | 'pkcs7'
  | 'public key'
  | 'ssh key'
  | 'encrypted'
  | 'damaged'
  | 'not PEM'
  | 'missing'
  | 'other half'
  | 'mismatch'
  | 'bad date';

export const runIn = (home: string, ...commands: string[]) =>
  `Run: ${[`cd ${shellWord(home)}`, ...commands].join(' && ')}`;

/** The problem and its fix. No suggested command overwrites the only copy of anything. */
export function faultIn(home: string, name: PemName, fault: Fault): string {
  const wanted = name === 'site.crt' ? 'the whole certificate' : 'the private key';
  const old = `${name}.old`;
  const convert = (...tools: string[]) => runIn(home, `cp ${name} ${old}`, ...tools.map((tool) => `openssl ${tool}`));
  // OpenSSL makes a new key file private, but leaves the mode of one that is there.
  const toKey = (tool: string) => `${tool} -in ${old} -out site.key.new && mv -b site.key.new site.key`;
  const request = (form: string) =>
    'it is a request for a certificate. Send it to an authority and put the answer here, or for a trial sign it yourself. ' +
    convert(`x509 -req${form} -in ${old} -signkey site.key -days 90 -out site.crt`);
  const bundle = (form: string) =>
    `it is a PKCS#7 bundle. ${convert(`pkcs7${form} -print_certs -in ${old} -out ${name}`)}`;
  const sentences: Record<Fault, string> = {
    'binary certificate': `it is a certificate in DER, not PEM. ${convert(`x509 -inform der -in ${old} -out ${name}`)}`,
    'binary key': `it is a key in DER, not PEM. ${convert(toKey('pkey -inform der'))}`,
    'binary pkcs12': `it is a PKCS#12 (.pfx) bundle. ${convert(toKey('pkcs12 -nocerts -nodes'), `pkcs12 -nokeys -in ${old} -out site.crt.new && mv -b site.crt.new site.crt`)}`,
    'key in pkcs12': `it is a PKCS#12 (.pfx) bundle. ${convert(toKey('pkcs12 -nocerts -nodes'))}`,
    'binary pkcs7': bundle(' -inform der'),
    'binary request': request(' -inform der'),
    pkcs7: bundle(''),
    request: request(''),
    encrypted: `its key is encrypted, and nginx cannot ask for a passphrase. ${convert(toKey('pkey'))}`,
    'public key': `it is a public key. Put ${wanted} there.`,
    'ssh key': 'it is a key for SSH. Put the key there that the certificate was requested with.',
    damaged: `it is cut short or damaged. Copy ${wanted} there again, from its BEGIN line to its END line.`,
    'not PEM': `it is not PEM, since it has no line that starts with -----BEGIN. Put ${wanted} there.`,
    missing: `it is missing. Put ${wanted} there.`,
    'other half': `it holds no ${name === 'site.crt' ? 'certificate' : 'private key'}. Put ${wanted} there.`,
    mismatch: 'it is not the key of any certificate in site.crt. Put a matching pair there.',
    'bad date': 'its certificate has a date that does not exist. Have a new one issued.',
  };
  return sentences[fault];
}
