import { po } from 'gettext-parser';
import { Failure } from '../../errors/failure.ts';
import type { TextEntry } from '../database/database.ts';
import { checkedEntry, onLineOf } from './check.ts';

const wellFormedLine = /^\s*(#.*|((msgctxt|msgid|msgid_plural|msgstr(\[\d+\])?)\s*)?"([^"\\]|\\.)*")?\s*$/s;

/** The parser reads on past a missing quote or a missing half of an entry, and would import garbled text. */
function checkLines(source: string): void {
  const fail = (index: number, cause: string) => {
    throw new Failure(`line ${index + 1}: ${cause}`);
  };
  let unanswered: number | undefined;
  for (const [index, line] of [...source.split('\n'), 'msgid ""'].entries()) {
    if (!wellFormedLine.test(line))
      fail(index, 'expected a comment, or msgid or msgstr with a string in double quotes.');
    if (/^\s*msgid\b/.test(line)) {
      if (unanswered !== undefined) fail(unanswered, 'this msgid has no msgstr. Add one.');
      unanswered = index;
    } else if (/^\s*(msgid_plural|msgstr\[)/.test(line))
      fail(index, 'plural forms are not supported. Give each a code.');
    else if (/^\s*msgstr/.test(line)) {
      if (unanswered === undefined) fail(index, 'this msgstr has no msgid. Add one.');
      unanswered = undefined;
    }
  }
}

/** The code is the entry's msgctxt, or else its msgid up to the first space. */
export function parsePo(source: string, givenLocale: string | undefined): TextEntry[] {
  checkLines(source);
  const { headers, translations } = po.parse(source);
  const locale = givenLocale ?? headers?.Language;
  if (!locale) throw new Failure('its header has no "Language:". Add one, or give the locale after the file name.');
  return Object.values(translations)
    .flatMap((context) => Object.values(context))
    .flatMap(({ msgctxt, msgid, msgstr: [text], comments }) => {
      if (!(msgid || msgctxt) || !text || /\bfuzzy\b/.test(comments?.flag ?? '')) return [];
      const code = msgctxt || msgid.replace(/ .*/s, '');
      return onLineOf(source, `"${code}`, () => checkedEntry(code, locale, text));
    });
}

/** Lists every code with its default text, so that a translator sees what is missing. */
export function formatPo(entries: TextEntry[], locale: string): string {
  const textsIn = (wanted: string) =>
    new Map(entries.filter((entry) => entry.locale === wanted).map(({ code, text }) => [code, text]));
  const [defaults, texts] = [textsIn('default'), textsIn(locale)];
  const translations = [...new Set(entries.map(({ code }) => code))].map((msgctxt) => {
    const msgid = defaults.get(msgctxt) || msgctxt;
    return [msgctxt, { [msgid]: { msgctxt, msgid, msgstr: [texts.get(msgctxt) ?? ''] } }];
  });
  const headers = { Language: locale, 'Content-Type': 'text/plain; charset=utf-8' };
  return `${po.compile({ charset: 'utf-8', headers, translations: Object.fromEntries(translations) }, { foldLength: 0 })}`;
}
