import { Failure, messageOf } from '../../errors/failure.ts';
import type { TextEntry } from '../database/database.ts';
import { checkedEntry, checkedSetting, lineAt, onLineOf } from './check.ts';

function membersOf(value: unknown, what: string): [string, unknown][] {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return Object.entries(value);
  throw new Failure(`${what} must be an object, as in the output of "jsite-text export".`);
}

/** JSON.parse gives no position for some errors, so this finds the longest start that fails only by ending early. */
function errorPosition(source: string): number {
  let [good, bad] = [0, source.length];
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    try {
      JSON.parse(source.slice(0, middle));
      good = middle;
    } catch (error) {
      const message = messageOf(error);
      if (/end of JSON/.test(message) || Number(/position (\d+)/.exec(message)?.[1]) >= middle) good = middle;
      else bad = middle;
    }
  }
  return good;
}

export function parseJson(source: string): { entries: TextEntry[]; settings: [string, string][] } {
  let file: unknown;
  try {
    file = JSON.parse(source);
  } catch {
    throw new Failure(
      `${lineAt(source, errorPosition(source))}: this is not valid JSON. Check its quotes, commas and braces.`,
    );
  }
  const at = <Result>(key: string, check: () => Result) => onLineOf(source, JSON.stringify(key), check);
  const { version = 1, texts = {}, etc = {}, ...others } = Object.fromEntries(membersOf(file, 'The file'));
  const [wrong] = version === 1 ? Object.keys(others) : ['version'];
  if (wrong !== undefined) {
    at(wrong, () => {
      throw new Failure(`cannot read "${wrong}". The file may hold "version": 1, "texts" and "etc".`);
    });
  }
  return {
    entries: at('texts', () => membersOf(texts, '"texts"')).flatMap(([code, locales]) =>
      at(code, () => membersOf(locales, code).map(([locale, text]) => checkedEntry(code, locale, text))),
    ),
    settings: at('etc', () => membersOf(etc, '"etc"')).map(([path, value]) =>
      at(path, () => checkedSetting(path, value)),
    ),
  };
}

export function formatJson(entries: TextEntry[], settings: [string, string][]): string {
  const texts: Record<string, Record<string, string>> = {};
  for (const { code, locale, text } of entries) texts[code] = { ...texts[code], [locale]: text };
  return `${JSON.stringify({ version: 1, texts, etc: Object.fromEntries(settings) }, null, 2)}\n`;
}
