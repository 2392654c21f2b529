import { execFileSync } from 'node:child_process';

/** A self-signed pair, as the files of a home. */
export function certificateFiles(name, key = ['ec', '-pkeyopt', 'ec_paramgen_curve:P-256']) {
  const words = ['req', '-x509', '-nodes', '-newkey', ...key, '-subj', `/CN=${name}`, '-keyout', '-', '-days', '90'];
  const pem = execFileSync('openssl', words, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] });
  const split = pem.indexOf('-----BEGIN CERTIFICATE');
  return { 'site.key': pem.slice(0, split), 'site.crt': pem.slice(split) };
}
