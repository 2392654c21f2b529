import { createHash, createPublicKey, generateKeyPairSync } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Binding } from '../contracts/acme-client.ts';
import type { Options } from '../contracts/options.ts';
import { codeOf, Failure } from '../errors/failure.ts';
import { orNothing } from '../errors/or-nothing.ts';
import { replaceFile } from '../storage/replace.ts';
import { defaultDirectory } from './can-be-public.ts';

/** A certificate authority, and jsite's account with it. */
export interface Authority {
  directory: string;
  email: string;
  /** Holds `account.key`, and a folder in `sites` for each name. */
  folder: string;
  /** Of the account's key (RFC 7638). Every challenge's answer ends with it. */
  thumbprint: string;
  bindingFile?: string;
}

/** What the planner found in a site's stored bundle. A damaged one has no names. */
export interface Issued {
  digest: string;
  storedAt: number;
  names: string[];
  from: number;
  to: number;
}

const formatVersion = 'v1';

export const accountKeyFile = (folder: string) => join(folder, 'account.key');
export const siteFolder = ({ folder }: Authority, hostName: string) => join(folder, 'sites', hostName);
/** The key and the chain are one file, so that they change together. */
export const bundleFile = (authority: Authority, hostName: string) =>
  join(siteFolder(authority, hostName), 'bundle.pem');

export const makeFolderFor = (file: string) => mkdirSync(dirname(file), { recursive: true, mode: 0o700 });

export function writeSecret(file: string, text: string): void {
  makeFolderFor(file);
  replaceFile(file, text, { flush: true });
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

export function readBinding(file: string): Binding {
  let text: string;
  try {
    text = readFileSync(file, 'utf8');
  } catch (error) {
    throw new Failure(`${file} cannot be read (${codeOf(error)}). Make it, or give --acme-eab another file or "off".`);
  }
  const [, kid, hmacKey] = /^\s*(\S+)\s+([\w+/-]+=*)\s*$/.exec(text) ?? [];
  if (kid && hmacKey) return { kid, hmacKey };
  throw new Failure(
    `${file} holds no binding. Write the key's ID, a space, and the HMAC key, as the authority gave them.`,
  );
}

/** Undefined without --acme. A dry run makes no account key. */
export function openAuthority(
  { acme = 'off', acmeDirectory: directory = defaultDirectory, acmeEab = 'off', stateDir }: Options,
  dryRun: boolean,
): Authority | undefined {
  if (acme === 'off') return undefined;
  const bindingFile = acmeEab === 'off' ? undefined : acmeEab;
  if (bindingFile) readBinding(bindingFile);
  const { host, pathname } = new URL(directory);
  const folder = join(stateDir, 'acme', formatVersion, `${host}${pathname}`.replace(/[^\w.-]+/g, '_'));
  const file = accountKeyFile(folder);
  if (!existsSync(file) && !dryRun) writeSecret(file, newKey());
  const key = existsSync(file) ? readFileSync(file, 'utf8') : newKey();
  return { directory, email: acme, folder, thumbprint: thumbprintOf(key, file), bindingFile };
}

/** Without renewal information (ARI), a certificate is renewed when a third of its life is left. */
export const renewalTimeOf = ({ from, to }: { from: number; to: number }) => to - (to - from) / 3;

export const readBundle = (file: string) =>
  orNothing(() => {
    const pem = readFileSync(file, 'utf8');
    return { pem, digest: createHash('sha256').update(pem).digest('base64url'), storedAt: statSync(file).mtimeMs };
  });
