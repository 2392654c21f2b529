import { Failure } from '../../errors/failure.ts';
import { isFullCode } from '../code.ts';
import { maxNameBytes, maxTextBytes, type TextEntry } from '../database/database.ts';
import { normalLocale } from '../locale.ts';

export function checkedCode(code: string): string {
  if (isFullCode(code) && Buffer.byteLength(code) <= maxNameBytes) return code;
  throw new Failure(
    `"${code}" is not a full text code. Write three identifiers, like .id.app.org, in at most ${maxNameBytes} bytes.`,
  );
}

export function checkedLocale(name: string): string {
  const locale = normalLocale(name);
  if (!locale) throw new Failure(`"${name}" is not a locale. Write one like de or pt_BR, or "default".`);
  return locale;
}

function checkedText(text: unknown): string {
  if (typeof text === 'string' && Buffer.byteLength(text) <= maxTextBytes) return text;
  throw new Failure(`A text must be a string of at most ${maxTextBytes} bytes.`);
}

export function checkedEntry(code: string, locale: string, text: unknown): TextEntry {
  return { code: checkedCode(code), locale: checkedLocale(locale), text: checkedText(text) };
}

export function checkedSetting(path: string, value: unknown): [string, string] {
  if (/^[^\p{Cc}{}]+$/u.test(path) && Buffer.byteLength(path) <= maxNameBytes) return [path, checkedText(value)];
  throw new Failure(
    `"${path}" cannot name a setting. Use 1 to ${maxNameBytes} bytes, with no braces or control characters.`,
  );
}

/** Runs a check, and on failure names the first line that holds `needle`. */
export function onLineOf<Result>(source: string, needle: string, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    throw new Failure(`${lineAt(source, Math.max(source.indexOf(needle), 0))}: ${error.message}`);
  }
}

export const lineAt = (source: string, position: number) => `line ${source.slice(0, position).split('\n').length}`;
