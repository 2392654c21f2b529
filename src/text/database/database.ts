import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { open, type RootDatabase } from 'lmdb';
import { Failure } from '../../errors/failure.ts';
import { fallbacksOf } from '../locale.ts';

export interface TextEntry {
  code: string;
  locale: string;
  text: string;
}

/** Bounds that keep every key within LMDB's limit, and every answer small. */
export const maxNameBytes = 1024;
export const maxTextBytes = 64 * 1024;

const formatVersion = '1';

// Keys: "format", "revision", "text <code> <locale>" and "etc <path>". Values are UTF-8.
const textKey = (code: string, locale: string) => `text ${code} ${locale}`;

/** Texts and settings, in a folder that only the administrator can enter. */
export class Database {
  readonly #store: RootDatabase<string, string>;

  constructor(stateDir: string, { readOnly = false } = {}) {
    const path = join(stateDir, 'text');
    mkdirSync(path, { recursive: true });
    chmodSync(path, 0o700);
    // Without overlapping syncs, a transaction is on disk when it returns. The map is address space, not memory.
    this.#store = open({ path, encoding: 'string', readOnly, overlappingSync: false, mapSize: 2 ** 30 });
    const format = this.#store.get('format');
    if (format === undefined) this.#store.putSync('format', formatVersion);
    else if (format !== formatVersion) {
      throw new Failure(
        `The text database in ${path} has format ${format}, which this jsite cannot read. Upgrade jsite.`,
      );
    }
  }

  /** Counts the changes, so that a client can tell whether its cache still holds. */
  get revision(): number {
    return Number(this.#store.get('revision') ?? 0);
  }

  lookUp(code: string, locales: string): string | null {
    if (Buffer.byteLength(code) > maxNameBytes) return null;
    for (const locale of fallbacksOf(locales)) {
      const text = this.#store.get(textKey(code, locale));
      if (text !== undefined) return text;
    }
    return null;
  }

  setting(path: string): string | null {
    return Buffer.byteLength(path) > maxNameBytes ? null : (this.#store.get(`etc ${path}`) ?? null);
  }

  entries(): TextEntry[] {
    return this.#withPrefix('text ').map(([name, text]) => {
      const [code = '', locale = ''] = name.split(' ');
      return { code, locale, text };
    });
  }

  settings(): [string, string][] {
    return this.#withPrefix('etc ');
  }

  /** All or nothing. */
  write(entries: TextEntry[], settings: [string, string][] = []): void {
    this.#change(() => {
      for (const { code, locale, text } of entries) this.#store.putSync(textKey(code, locale), text);
      for (const [path, value] of settings) this.#store.putSync(`etc ${path}`, value);
    });
  }

  /** Without a locale, in every locale. False when there was nothing to delete. */
  deleteText(code: string, locale?: string): boolean {
    return this.#change(() => {
      const locales = locale ? [locale] : this.#withPrefix(textKey(code, '')).map(([each]) => each);
      return locales.filter((each) => this.#store.removeSync(textKey(code, each))).length > 0;
    });
  }

  deleteSetting(path: string): boolean {
    return this.#change(() => this.#store.removeSync(`etc ${path}`));
  }

  /** Leaves the snapshot that reads have been using, so that the next one sees every finished write. */
  refresh(): void {
    this.#store.resetReadTxn();
  }

  close(): Promise<void> {
    return this.#store.close();
  }

  #change<Result>(work: () => Result): Result {
    return this.#store.transactionSync(() => {
      this.#store.putSync('revision', String(this.revision + 1));
      return work();
    });
  }

  /** Each prefix ends in a space, and "!" is the character after it. */
  #withPrefix(prefix: string): [string, string][] {
    const range = this.#store.getRange({ start: prefix, end: `${prefix.slice(0, -1)}!` });
    return [...range].map(({ key, value }) => [key.slice(prefix.length), value]);
  }
}
