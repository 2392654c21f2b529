import { readFileSync } from 'node:fs';
import { orNothing } from '../errors/or-nothing.ts';
import { replaceFile } from './replace.ts';

/** A JSON file with a format version. `check` gets the other fields, and throws if they do not fit. */
export function recordFormat<Fields extends object>(
  version: number,
  check: (fields: unknown) => Fields,
  { flush = false } = {},
) {
  const serialise = (fields: Fields) => JSON.stringify({ version, ...fields });
  const write = (file: string, fields: Fields) => replaceFile(file, serialise(fields), { flush });
  return {
    serialise,
    write,
    /** For a record whose loss must stop nothing, as on a full disk. */
    tryWrite: (file: string, fields: Fields) =>
      orNothing(() => {
        write(file, fields);
        return true;
      }) ?? false,
    /** Undefined if the file is missing, unreadable, damaged or of another version. */
    read: (file: string) =>
      orNothing(() => {
        const { version: found, ...fields } = JSON.parse(readFileSync(file, 'utf8'));
        return found === version ? check(fields) : undefined;
      }),
  };
}

const typeOf = (value: unknown) => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);

/**
 * A check for the keeper and the command, which must not load zod. Each type is like `string` or `number|null`.
 * Fields that it does not name are kept.
 */
export function checkFields<Fields>(value: unknown, types: { [Name in keyof Fields]?: string }): Fields {
  for (const [name, type] of Object.entries(types)) {
    const found = typeOf((value as Record<string, unknown>)[name]);
    if (!String(type).split('|').includes(found)) throw new TypeError(`${name} is ${found}, not ${type}`);
  }
  return value as Fields;
}
