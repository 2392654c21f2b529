import { createHash, createPrivateKey, createPublicKey, generateKeyPairSync, X509Certificate } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Failure } from '../os/failure.ts';
import { defaultDirectory } from './can-be-public.ts';
import type { Options } from './options.ts';

/** A certificate authority, and jsite's account with it. */
export interface Authority {
  directory: string;
  email: string;
  /** Holds `account.key`, and a folder in `sites` for each name. */
  folder: string;
  /** Of the account's key (RFC 7638). Every challenge's answer ends with it. */
  thumbprint: string;
}

const formatVersion = 'v1';

export const accountKeyFile = (folder: string) => join(folder, 'account.key');
/** The key and the chain are one file, so that they change together. */
const bundleFile = ({ folder }: Authority, hostName: string) => join(folder, 'sites', hostName, 'bundle.pem');

function writeSecret(file: string, text: string): void {
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  writeFileSync(`${file}.${process.pid}`, text, { mode: 0o600, flush: true });
  renameSync(`${file}.${process.pid}`, file);
}

export const newKey = () =>
  String(generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ type: 'pkcs8', format: 'pem' }));

function thumbprintOf(key: string, file: string): string {
  try {
    const { crv, e, kty, n, x, y } = createPublicKey(key).export({ format: 'jwk' });
    return createHash('sha256').update(JSON.stringify({ crv, e, kty, n, x, y })).digest('base64url');
  } catch {
    throw new Failure(`${file} is no private key. Restore it, or delete it to have a new account made.`);
  }
}

/** Undefined without --acme. A dry run makes no account key. */
export function openAuthority(
  { acme = 'off', acmeDirectory: directory = defaultDirectory, stateDir }: Options,
  dryRun: boolean,
): Authority | undefined {
  if (acme === 'off') return undefined;
  const { host, pathname } = new URL(directory);
  const folder = join(stateDir, 'acme', formatVersion, `${host}${pathname}`.replace(/[^\w.-]+/g, '_'));
  const file = accountKeyFile(folder);
  if (!existsSync(file) && !dryRun) writeSecret(file, newKey());
  const key = existsSync(file) ? readFileSync(file, 'utf8') : newKey();
  return { directory, email: acme, folder, thumbprint: thumbprintOf(key, file) };
}

/** A certificate is renewed when a third of its lifetime is left. Throws unless the text has a certificate and its key. */
function renewalTimeOf(pem: string): number {
  const certificate = new X509Certificate(pem);
  if (!certificate.checkPrivateKey(createPrivateKey(pem))) throw new Error('the certificate is not for its key');
  const [from, to] = [Date.parse(certificate.validFrom), Date.parse(certificate.validTo)];
  return to - (to - from) / 3;
}

/** Undefined where there is none, or only a damaged one, which a new order will replace. */
export function readIssued(authority: Authority, hostName: string): { pem: string; renewAt: number } | undefined {
  try {
    const pem = readFileSync(bundleFile(authority, hostName), 'utf8');
    return { pem, renewAt: renewalTimeOf(pem) };
  } catch {
    return undefined;
  }
}

const refusalFile = ({ folder }: Authority, hostName: string) => join(folder, 'sites', hostName, 'refusal');

/** The file's time is when the name may be ordered again. It is on disk so that no restart or new actor forgets it. */
export function storeRefusal(authority: Authority, hostName: string, reason: string, until: Date): void {
  writeSecret(refusalFile(authority, hostName), reason);
  utimesSync(refusalFile(authority, hostName), until, until);
}

export function readRefusal(
  authority: Authority,
  hostName: string,
): { reason: string; retryAfterMs: number } | undefined {
  const file = refusalFile(authority, hostName);
  const retryAfterMs = (statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0) - Date.now();
  return retryAfterMs > 0 ? { reason: readFileSync(file, 'utf8'), retryAfterMs } : undefined;
}

export function storeIssued(authority: Authority, hostName: string, pem: string): void {
  if (renewalTimeOf(pem) <= Date.now())
    throw new Error("the new certificate is already due for renewal. Check this host's clock");
  writeSecret(bundleFile(authority, hostName), pem);
}
