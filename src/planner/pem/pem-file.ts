import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import { FileProblem } from '../../errors/file-problem.ts';
import { decodeText } from '../../settings/decode-text.ts';
import { binaryKindOf, roundsOf } from './der.ts';
import { type Fault, faultIn, type PemName } from './faults.ts';

/** The contents of site.crt or site.key. Either may hold both certificates and keys. */
export interface PemFile {
  name: PemName;
  blocks: PemBlock[];
  /** What it is, where that is not PEM. */
  fault?: Fault;
}

export interface PemBlock {
  label: string;
  /** Undefined where the block has no end. */
  body: string | undefined;
  /** Its place among the file's blocks, from 1. */
  place: number;
}

/** A tenth of a second or so. OpenSSL's own default is 2,048. */
const maxRounds = 200_000;

export function readPemFile(name: PemName, bytes: Buffer): PemFile {
  const [, ...pieces] = decodeText(bytes).text.split('-----BEGIN ');
  const blocks = pieces.map((piece, index) => {
    const [label = '', body, end] = piece.split('-----');
    return { label, body: end === `END ${label}` ? body : undefined, place: index + 1 };
  });
  if (blocks.length > 0) return { name, blocks };
  const kind = binaryKindOf(bytes);
  return { name, blocks, fault: kind ? `binary ${kind}` : 'not PEM' };
}

export const certificateBlocks = ({ blocks }: PemFile) => blocks.filter(({ label }) => label.endsWith('CERTIFICATE'));
export const keyBlocks = ({ blocks }: PemFile) => blocks.filter(({ label }) => label.endsWith('PRIVATE KEY'));

export const problemOf = (home: string, name: PemName, fault: Fault) =>
  new FileProblem(join(home, name), undefined, faultIn(home, name, fault));

export function certificateIn({ body = '' }: PemBlock): X509Certificate | Fault {
  try {
    return new X509Certificate(Buffer.from(body, 'base64'));
  } catch {
    return 'damaged';
  }
}

/** A key whose passphrase is empty counts as having none, unless trying that would take long. */
export function keyIn({ label, body = '' }: PemBlock): KeyObject | Fault {
  if (label.startsWith('OPENSSH')) return 'ssh key';
  const [, cipher, base64 = body] = /DEK-Info: *(\S+)(.*)/s.exec(body) ?? [];
  const der = Buffer.from(base64, 'base64');
  const isEncrypted = label.startsWith('ENCRYPTED');
  if (isEncrypted && der.length > 0 && (cipher || roundsOf(der) > maxRounds)) return 'encrypted';
  // Written afresh, since pasting often indents the lines or joins them.
  const headers = cipher ? `Proc-Type: 4,ENCRYPTED\nDEK-Info: ${cipher}\n\n` : '';
  const lines = der.toString('base64').replace(/.{1,64}/g, '$&\n');
  const key = `-----BEGIN ${label}-----\n${headers}${lines}-----END ${label}-----\n`;
  const passphrase = isEncrypted || cipher ? '' : undefined;
  try {
    return createPrivateKey({ key, passphrase });
  } catch {
    return passphrase === undefined || der.length === 0 ? 'damaged' : 'encrypted';
  }
}
