import type { X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import { type Fault, type PemName, runIn } from './faults.ts';
import {
  certificateBlocks,
  certificateIn,
  keyBlocks,
  keyIn,
  type PemBlock,
  type PemFile,
  problemOf,
  readPemFile,
} from './pem-file.ts';

interface Pair {
  /** The chain in order and then the key, written afresh from what was parsed. */
  pem: string;
  warnings: string[];
}

interface ChainLink {
  block: PemBlock;
  certificate: X509Certificate;
}

const longestChain = 10;

/** Why a file lacks the certificate or key that it should hold. */
function lackIn(file: PemFile | undefined): Fault {
  if (!file) return 'missing';
  const has = (label: RegExp) => file.blocks.some((block) => label.test(block.label));
  if (file.name === 'site.crt' && has(/REQUEST$/)) return 'request';
  if (file.name === 'site.crt' && has(/^PKCS ?#?7/)) return 'pkcs7';
  if (has(/PUBLIC KEY$/)) return 'public key';
  if (file.name === 'site.key' && /request|pkcs7|certificate/.test(file.fault ?? '')) return 'other half';
  return file.fault ?? (file.blocks.every(({ body }) => body) ? 'other half' : 'damaged');
}

/** From the site's certificate to its issuer and so on, and last whatever else the file has, such as cross-signatures. */
function chainFrom(own: ChainLink, links: ChainLink[]): ChainLink[] {
  const chain = [own];
  for (let last = own.certificate; chain.length < longestChain && last.issuer !== last.subject; ) {
    const next = links.find((link) => !chain.includes(link) && last.checkIssued(link.certificate));
    if (!next) break;
    chain.push(next);
    last = next.certificate;
  }
  return [...new Set([...chain, ...links])];
}

function outOfOrder(home: string, file: PemFile, chain: ChainLink[]): string {
  const blocks = [...chain.map(({ block }) => block), ...keyBlocks(file)].map(({ place }) => `b[${place}]`);
  const sort = `awk '/-BEGIN /{n++} {b[n]=b[n] $0 "\\n"} END{printf "%s", ${blocks.join(' ')}}'`;
  const mend = runIn(home, `cp ${file.name} ${file.name}.old`, `${sort} ${file.name}.old > ${file.name}`);
  const rule = "the site's own comes first, and each issuer after what it signed";
  return `${join(home, file.name)}: its certificates are in the wrong order: ${rule}. jsite serves them so. ${mend}`;
}

/** Finds a chain and its key in site.crt and site.key, wherever they stand. It depends on nothing but their bytes. */
export function parsePair(home: string, crtBytes?: Buffer, keyBytes?: Buffer): Pair {
  const crt = crtBytes && readPemFile('site.crt', crtBytes);
  const key = keyBytes && readPemFile('site.key', keyBytes);
  function whole<Value extends object>(name: PemName, value: Value | Fault): Value {
    if (typeof value === 'string') throw problemOf(home, name, value);
    return value;
  }
  const withChain = [crt, key].find((file) => file && certificateBlocks(file).length > 0);
  const withKey = [key, crt].find((file) => file && keyBlocks(file).length > 0);
  const [keyBlock] = withKey ? keyBlocks(withKey) : [];
  if (!withChain && key?.fault === 'binary pkcs12') throw problemOf(home, 'site.key', key.fault);
  if (!withChain) throw problemOf(home, 'site.crt', lackIn(crt));
  if (!withKey && key?.fault === 'binary pkcs12') throw problemOf(home, 'site.key', 'key in pkcs12');
  if (!withKey || !keyBlock) throw problemOf(home, 'site.key', lackIn(key));

  const all = certificateBlocks(withChain).map((block) => ({
    block,
    certificate: whole(withChain.name, certificateIn(block)),
  }));
  const seen = new Set<string>();
  const links = all.filter(({ certificate: { fingerprint256: print } }) => !seen.has(print) && seen.add(print));
  const privateKey = whole(withKey.name, keyIn(keyBlock));
  const own = links.find(({ certificate }) => certificate.checkPrivateKey(privateKey));
  if (!own) throw problemOf(home, withKey.name, 'mismatch');
  const { validFrom, validTo } = own.certificate;
  if (Number.isNaN(Date.parse(validFrom) + Date.parse(validTo))) throw problemOf(home, withChain.name, 'bad date');

  const chain = chainFrom(own, links);
  const warnings = chain.some((link, index) => link !== links[index]) ? [outOfOrder(home, withChain, chain)] : [];
  if (withChain === key && withKey === crt) {
    const swap = runIn(home, 'mv site.crt site.key.new', 'mv site.key site.crt', 'mv site.key.new site.key');
    warnings.push(
      `${join(home, 'site.crt')}: it and site.key are swapped. jsite reads each for what it holds. ${swap}`,
    );
  }
  const pem =
    chain.map(({ certificate }) => certificate).join('') + privateKey.export({ type: 'pkcs8', format: 'pem' });
  return { pem, warnings };
}
