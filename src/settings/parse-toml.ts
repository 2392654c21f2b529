import { parse, TomlError } from 'smol-toml';
import * as z from 'zod';
import { FileProblem } from '../errors/file-problem.ts';

/** Counts the letter pairs that two words share, as a share of all their pairs. */
function likeness(a: string, b: string): number {
  const pairsOf = (word: string) => [...` ${word}`].map((letter, index) => letter + (word[index] ?? ' '));
  const [ofA, ofB] = [pairsOf(a), pairsOf(b)];
  return (2 * ofA.filter((pair) => ofB.includes(pair)).length) / (ofA.length + ofB.length);
}

/** A table that refuses unknown keys and suggests the nearest known one. */
export function table<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.strictObject(shape, {
    error(issue) {
      if (issue.code !== 'unrecognized_keys') return undefined;
      const key = issue.keys[0]?.slice(0, 100) ?? '';
      const [nearest] = Object.keys(shape).sort((a, b) => likeness(key, b) - likeness(key, a));
      return `there is no such key. Did you mean "${nearest}"?`;
    },
  });
}

/** The line of a key, found by following its path down the text. */
export function lineOfKey(source: string, path: PropertyKey[]): number {
  const code = source.replace(/#.*/g, '');
  const position = path.reduce<number>(
    (from, key) => Math.max(from, typeof key === 'string' ? code.indexOf(key, from) : from),
    0,
  );
  return code.slice(0, position).split('\n').length;
}

export function parseToml<Value>(source: string, file: string, schema: z.ZodType<Value>): Value {
  let data: unknown;
  try {
    data = parse(source, { maxDepth: 32 });
  } catch (error) {
    const cause = error instanceof TomlError ? error.message.split('\n')[0] : 'it is not TOML';
    throw new FileProblem(file, error instanceof TomlError ? error.line : undefined, `${cause}. Mend this line.`);
  }
  const result = schema.safeParse(data);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const path = [...(issue?.path ?? []), ...(issue?.code === 'unrecognized_keys' ? issue.keys.slice(0, 1) : [])];
  throw new FileProblem(file, lineOfKey(source, path), `${path.join('.').slice(0, 200)}: ${issue?.message}`);
}
