import { readFileSync } from 'node:fs';

/**
 * The directives that a 64-bit nginx binary takes inside `http` or `events`. Each is a record of its name's length and
 * address, the blocks it may stand in, and a function. The loader's list of addresses to adjust leads to them.
 */
export function directivesOf(binary) {
  const elf = readFileSync(binary);
  const at = (offset) => Number(elf.readBigUInt64LE(offset));
  const sections = Array.from({ length: elf.readUInt16LE(60) }, (_, index) => {
    const header = at(40) + 64 * index;
    return {
      type: elf.readUInt32LE(header + 4),
      address: at(header + 16),
      offset: at(header + 24),
      size: at(header + 32),
    };
  });
  const offsetOf = (address) => {
    const section = sections.find(
      (each) => each.type === 1 && address >= each.address && address < each.address + each.size,
    );
    return section ? address - section.address + section.offset : 0;
  };
  const pointers = new Map();
  for (const { offset, size } of sections.filter(({ type }) => type === 4))
    for (let entry = offset; entry < offset + size; entry += 24) pointers.set(at(entry), at(entry + 16));

  return [...pointers].flatMap(([field, text]) => {
    if (!pointers.has(field + 16) || pointers.has(field + 8) || !offsetOf(field - 8)) return [];
    const [length, blocks] = [at(offsetOf(field - 8)), at(offsetOf(field + 8))];
    if (length > 60 || blocks < 2 ** 25 || blocks >= 2 ** 32) return [];
    const name = elf.toString('latin1', offsetOf(text), offsetOf(text) + length);
    return /^[a-z\d_]+$/.test(name) ? name : [];
  });
}
