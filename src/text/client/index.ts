import { readFileSync } from 'node:fs';
import { writeAll } from '../../os/blocking.ts';
import { decodeText } from '../../settings/decode-text.ts';
import { codePattern } from '../code.ts';
import { lookUp } from './look-up.ts';
import { readInputLine } from './read-input-line.ts';

let domain = '';

function localeOfProgram(): string {
  const { env } = process;
  return env.LANGUAGE || env.LC_ALL || env.LC_MESSAGES || env.LANG || '';
}

/**
 * Translates `.id Default text` or `.id.app.org Default text`. `.app.org` alone sets the default domain and returns it.
 * Any other string comes back unchanged.
 */
export function getText(text: string, locale?: string): string {
  const match = codePattern.exec(text);
  if (!match) return text;
  const [, id = '', minor, major, fallback] = match;
  if (minor && !major) {
    if (fallback === undefined) domain = text;
    return text;
  }
  const ownDomain = major ? minor + major : '';
  const found = ownDomain || domain ? lookUp(id + (ownDomain || domain), locale || localeOfProgram()) : null;
  return found ?? fallback ?? `${text} (no text found for this code)`;
}

export const _ = getText;

/** Writes the translated text to stdout, and adds no newline. */
export function say(text: string, locale?: string): void {
  writeAll(1, String(getText(text, locale)));
}

/** Writes the translated text to stderr, and adds no newline. */
export function cry(text: string, locale?: string): void {
  writeAll(2, String(getText(text, locale)));
}

/** Says the prompt, and returns the next line of stdin without its line end, or null when there is none. */
export function ask(prompt = '', locale?: string): string | null {
  say(prompt, locale);
  return readInputLine();
}

/** A setting from the database, translated if it starts with a text code, or null. */
export function etc(path: string, locale?: string): string | null {
  const value = lookUp(path, null);
  return value && getText(value, locale);
}

/** A text file, with each `${path}` replaced by that setting. One that names no setting stays as it is. */
export function gulp(file: string, locale?: string): string {
  const { text } = decodeText(readFileSync(file));
  return text.replace(/\$\{([^{}\n]+)\}/g, (macro, path: string) => etc(path, locale) ?? macro);
}
