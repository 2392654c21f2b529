import { parse, TomlError } from 'smol-toml';
import * as z from 'zod';
import { FileProblem } from '../errors/file-problem.ts';

/** Counts the letter pairs that two words share, as a share of all their pairs. */
function likeness(a: string, b: string): number {
  const pairsOf = (word: string) => [...` ${word}`].map((letter, index) => letter + (word[index] ?? ' '));
  const [ofA, ofB] = [pairsOf(a), pairsOf(b)];
  return (2 * ofA.filter((pair) => ofB.includes(pair)).length) / (ofA.length + ofB.length);
}

export const text = z.string().regex(/^[^\0]*$/, 'a value cannot hold NUL');

/** A table that refuses unknown keys and suggests known ones. */
export function table<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.strictObject(shape, {
    error(issue) {
      if (issue.code !== 'unrecognized_keys') return undefined;
      const key = issue.keys[0]?.slice(0, 100) ?? '';
      const known = Object.keys(shape);
      const [nearest = ''] = known.toSorted((a, b) => likeness(key, b) - likeness(key, a));
      const help = likeness(key, nearest) >= 0.4 ? `Did you mean "${nearest}"?` : `Choose from ${known.join(', ')}.`;
      return `there is no such key. ${help}`;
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

const kinds: Record<string, string> = {
  number: 'a number, with no quotes and no unit',
  int: 'a whole number',
  string: 'a text in quotes',
  boolean: 'true or false, with no quotes',
  array: 'a list in square brackets',
};

/** A key as a heading has it. */
const serialiseKey = (key: string) => (/^[\w-]+$/.test(key) ? key : JSON.stringify(key));

function fixForTable({ path = [], input, inst }: z.core.$ZodRawIssue): string {
  const keys = path.map((key) => serialiseKey(String(key).slice(0, 100)));
  // As with `command` straight under [service].
  if (keys.length > 1 && inst instanceof z.ZodObject && Object.hasOwn(inst.shape, keys.at(-1) ?? ''))
    return `write the heading [${keys.with(-1, 'NAME').join('.')}] above this line, with a name in place of NAME.`;
  const holdsTables = inst instanceof z.ZodRecord && inst.valueType instanceof z.ZodObject;
  const heading = `[${[...keys, ...(holdsTables ? ['NAME'] : [])].join('.')}]`;
  if (input === false) return `remove this line. Only the heading ${heading} sets this up.`;
  // A heading on this line would capture the keys that follow.
  return `write ${heading} on a line of its own at the end of the file, with any settings below it, and remove this line.`;
}

function fixFor(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_type' && /^(object|record)$/.test(issue.expected)) return fixForTable(issue);
  if (issue.code === 'invalid_type' && kinds[issue.expected]) return `write ${kinds[issue.expected]}.`;
  if (issue.code === 'invalid_value')
    return `write one of ${issue.values.map((value) => `"${String(value)}"`).join(', ')}.`;
  if (issue.code === 'too_big' && issue.origin === 'number') return `write at most ${issue.maximum}.`;
  if (issue.code === 'too_small' && issue.origin === 'number')
    return `write ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}.`;
  return undefined;
}

/** TOML splits `[sites.example.com]` at both dots. */
function hintAtQuotes(path: PropertyKey[]): string {
  const [group, name, rest] = path.map((key) => String(key).slice(0, 100));
  const mayBeOneName = path.length === 3 && /^(sites|wsx)$/.test(group ?? '') && !name?.includes('.');
  return mayBeOneName ? ` A name with a dot needs quotes: ${group}."${name}.${rest}".` : '';
}

/** Text that is copied from a web page has characters that only look like the right ones. */
function fixForLine(line: string): string {
  const code = line.replace(/"[^"]*"|'[^']*'|#.*/g, '');
  if (/[‘’“”„]/.test(code)) return 'Write straight quotes in place of the curly ones.';
  if (/[\u00a0\u2000-\u200b\u202f\u3000]/.test(code))
    return 'This line has a no-break or invisible space. Type it again.';
  return 'Mend this line.';
}

export function parseToml<Value>(source: string, file: string, schema: z.ZodType<Value>): Value {
  let data: unknown;
  try {
    data = parse(source, { maxDepth: 32 });
  } catch (error) {
    const cause = error instanceof TomlError ? error.message.split('\n')[0] : 'it is not TOML';
    const line = error instanceof TomlError ? error.line : undefined;
    throw new FileProblem(file, line, `${cause}. ${fixForLine(source.split('\n')[(line ?? 0) - 1] ?? '')}`);
  }
  const result = schema.safeParse(data, { error: fixFor });
  if (result.success) return result.data;
  // A misspelt key explains a missing one.
  const issue = result.error.issues.find(({ code }) => code === 'unrecognized_keys') ?? result.error.issues[0];
  const unknown = issue?.code === 'unrecognized_keys' ? issue.keys.slice(0, 1) : [];
  const path = [...(issue?.path ?? []), ...unknown];
  const hint = unknown.length > 0 ? hintAtQuotes(path) : '';
  throw new FileProblem(file, lineOfKey(source, path), `${path.join('.').slice(0, 200)}: ${issue?.message}${hint}`);
}
