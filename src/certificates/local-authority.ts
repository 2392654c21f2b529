import { createPrivateKey, createPublicKey, type KeyObject, X509Certificate } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { AsnConvert } from '@peculiar/asn1-schema';
import {
  GeneralName,
  GeneralSubtree,
  GeneralSubtrees,
  id_ce_nameConstraints,
  NameConstraints,
} from '@peculiar/asn1-x509';
import * as x509 from '@peculiar/x509';
import { codeOf, Failure } from '../errors/failure.ts';
import { orNothing } from '../errors/or-nothing.ts';
import { localCertificateFile } from '../storage/layout.ts';
import { replaceFile } from '../storage/replace.ts';
import { newKey, renewalTimeOf } from './authority.ts';

const algorithm = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const dayMs = 86_400_000;
/** Apple's systems take no server certificate that lasts longer than 825 days. */
const lifeDays = { authority: 7300, name: 800 };

/** Of two instances that make the key at once, the first wins. */
function createKey(file: string): void {
  try {
    replaceFile(file, newKey(), { flush: true, publish: linkSync });
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
}

const spkiOf = (key: KeyObject) => new x509.PublicKey(createPublicKey(key).export({ type: 'spki', format: 'der' }));
const subtrees = (names: Partial<GeneralName>[]) =>
  new GeneralSubtrees(names.map((name) => new GeneralSubtree({ base: new GeneralName(name) })));

function namesAllowedBy(certificate: X509Certificate | undefined): string[] {
  const value = certificate && new x509.X509Certificate(certificate.raw).getExtension(id_ce_nameConstraints)?.value;
  const allowed = value && AsnConvert.parse(value, NameConstraints).permittedSubtrees;
  return [...(allowed ?? [])].flatMap(({ base }) => base.dNSName ?? []);
}

/** Signs certificates for this machine's own names. Its own certificate is good for no other name, and for no address. */
export class LocalAuthority {
  readonly #folder: string;
  readonly #key: KeyObject;

  /** Makes its key the first time. */
  constructor(folder: string) {
    this.#folder = folder;
    // The state folder, which nginx must be able to enter.
    mkdirSync(join(folder, '../..'), { recursive: true });
    mkdirSync(dirname(localCertificateFile(this.#folder, 'localhost')), { recursive: true, mode: 0o700 });
    const file = join(this.#folder, 'ca.key');
    if (!existsSync(file)) createKey(file);
    const text = readFileSync(file);
    try {
      this.#key = createPrivateKey(text);
    } catch {
      throw new Failure(`${file} is no private key. Restore it, or delete it to have a new authority made.`);
    }
  }

  /**
   * Its own certificate. Name constraints match suffixes, so each `lcl.` name must be listed, and a new one needs a new
   * certificate. The key and subject stay, so an older one still vouches for all names but those `added`.
   */
  async certificate(lclNames: string[] = []): Promise<{ pem: string; added: string[] }> {
    const file = join(this.#folder, 'ca.crt');
    const old = this.#current(file);
    const allowed = namesAllowedBy(old);
    const added = lclNames.filter((name) => !allowed.includes(name));
    if (old && added.length === 0) return { pem: old.toString(), added };
    const constraints = new NameConstraints({
      permittedSubtrees: subtrees([...new Set(['localhost', ...allowed, ...added])].map((dNSName) => ({ dNSName }))),
      excludedSubtrees: subtrees([{ iPAddress: '0.0.0.0/0' }, { iPAddress: '::/0' }]),
    });
    const pem = await this.#sign(this.#key, undefined, lifeDays.authority, [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
      new x509.Extension(id_ce_nameConstraints, true, AsnConvert.serialize(constraints)),
    ]);
    replaceFile(file, pem, { mode: 0o644, flush: true });
    return { pem, added: old ? added : [] };
  }

  /** Issues a certificate for the name, unless it has one that is not due for renewal. */
  async provideFor(name: string): Promise<void> {
    const file = localCertificateFile(this.#folder, name);
    if (this.#current(file)) return;
    const key = newKey();
    // With no common name, since that may have only 64 characters.
    const pem = await this.#sign(createPrivateKey(key), 'O=jsite', lifeDays.name, [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      new x509.SubjectAlternativeNameExtension([{ type: 'dns', value: name }]),
    ]);
    replaceFile(file, pem + key, { flush: true });
  }

  /** Undefined for one that is missing, damaged, due for renewal, or from an earlier key. */
  #current(file: string): X509Certificate | undefined {
    return orNothing(() => {
      const certificate = new X509Certificate(readFileSync(file));
      const [from, to] = [Date.parse(certificate.validFrom), Date.parse(certificate.validTo)];
      const isFresh = from < Date.now() && Date.now() < renewalTimeOf({ from, to });
      return isFresh && certificate.verify(createPublicKey(this.#key)) ? certificate : undefined;
    });
  }

  /** With no subject, it is the authority's own. */
  async #sign(
    key: KeyObject,
    subject: string | undefined,
    days: number,
    extensions: x509.Extension[],
  ): Promise<string> {
    const [publicKey, ownKey] = [spkiOf(key), spkiOf(this.#key)];
    // Browsers mix up authorities of one name, and each user and each machine has its own.
    const issuer = `CN=jsite local authority ${Buffer.from(await ownKey.getKeyIdentifier()).toString('hex', 0, 4)}`;
    const secret = this.#key.export({ type: 'pkcs8', format: 'der' });
    const certificate = await x509.X509CertificateGenerator.create({
      subject: subject ?? issuer,
      issuer,
      notBefore: new Date(Date.now() - dayMs),
      notAfter: new Date(Date.now() + days * dayMs),
      publicKey,
      signingKey: await crypto.subtle.importKey('pkcs8', secret, algorithm, false, ['sign']),
      signingAlgorithm: algorithm,
      extensions: [
        ...extensions,
        new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
        await x509.SubjectKeyIdentifierExtension.create(publicKey),
        await x509.AuthorityKeyIdentifierExtension.create(ownKey),
      ],
    });
    return `${certificate.toString()}\n`;
  }
}
