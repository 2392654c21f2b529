import fc from 'fast-check';

export const seeded = { seed: 3875, numRuns: 500 };

/** Bytes made of the given pieces and of noise, whole and cut into chunks. */
export function splitBytes(pieces) {
  const piece = fc.oneof({ arbitrary: fc.constantFrom(...pieces), weight: 9 }, fc.uint8Array({ maxLength: 8 }));
  return fc.tuple(fc.array(piece), fc.array(fc.nat(12), { size: 'medium' })).map(([parts, sizes]) => {
    const whole = Buffer.concat(parts.map((part) => Buffer.from(part)));
    let at = 0;
    const chunks = [...sizes, whole.length].map((size) => {
      at += size;
      return whole.subarray(at - size, at);
    });
    return { whole, chunks };
  });
}
