// Just enough of DER (X.690) to tell what a file is, and what a key would cost, without asking OpenSSL to open it.

interface Value {
  tag: number;
  content: Buffer;
}

const [integer, objectId, sequence] = [0x02, 0x06, 0x30];

/** The values that stand one after another in the bytes. Undefined unless they fill them exactly. */
function valuesIn(bytes: Buffer): Value[] | undefined {
  const values: Value[] = [];
  for (let at = 0; at < bytes.length; ) {
    const [tag = 0, first = 0x80] = bytes.subarray(at, at + 2);
    const lengthBytes = first < 0x80 ? 0 : first - 0x80;
    const start = at + 2 + lengthBytes;
    if (first === 0x80 || lengthBytes > 4 || start > bytes.length) return undefined;
    at = start + (lengthBytes ? bytes.readUIntBE(start - lengthBytes, lengthBytes) : first);
    if (at > bytes.length) return undefined;
    values.push({ tag, content: bytes.subarray(start, at) });
  }
  return values;
}

const partsOf = (value: Value | undefined) => (value?.tag === sequence && valuesIn(value.content)) || [];

function integersIn(value: Value): number[] {
  if (value.tag === integer) return [Number.parseInt(value.content.toString('hex'), 16)];
  return partsOf(value).flatMap(integersIn);
}

/** How many rounds it takes to try a passphrase on an encrypted PKCS#8 key. Infinite where that cannot be told. */
export function roundsOf(key: Buffer): number {
  const [scheme] = partsOf(valuesIn(key)?.[0]);
  const numbers = scheme && scheme.content.length < 512 ? integersIn(scheme) : [];
  // scrypt's three numbers multiply. The other schemes have a count, and at most a key's length beside it.
  const [cost = 0, blockSize = 0, lanes = 0] = numbers;
  return Math.max(...numbers, cost * blockSize * lanes) || Number.POSITIVE_INFINITY;
}

export type BinaryKind = 'certificate' | 'request' | 'key' | 'pkcs7' | 'pkcs12';

export function binaryKindOf(bytes: Buffer): BinaryKind | undefined {
  const [first, second, third] = partsOf(valuesIn(bytes)?.[0]);
  if (first?.tag === objectId) return 'pkcs7';
  if (first?.tag === integer) return first.content[0] === 3 ? 'pkcs12' : 'key';
  if (third) return partsOf(first).length < 6 ? 'request' : 'certificate';
  return second && 'key';
}
