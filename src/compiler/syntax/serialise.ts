import { type Directive, isLocation, modifiers } from '../model.ts';

const escapes: Record<string, string> = { '\t': 't', '\r': 'r', '\n': 'n' };

/** As it stands between double quotes. */
export const escapeWord = (word: string) =>
  word.replace(/["\\\t\r\n]/g, (character) => `\\${escapes[character] ?? character}`);

export function quote(word: string): string {
  return /^[\w$/.:=~^*+@()!-]+$/.test(word) ? word : `"${escapeWord(word)}"`;
}

function lineOf(each: Directive): string {
  const modifier = isLocation(each) && modifiers[each.kind] + (each.ignoresCase ? '*' : '');
  const args = isLocation(each) ? [...(modifier ? [modifier] : []), each.path] : each.args;
  return `${[each.name, ...args].map(quote).join(' ')}${each.block ? ' {' : ';'}`;
}

/** Serialises once the directives that every site has, which make up most of a configuration. */
export const preserialised = (directives: Directive[]) =>
  directives.map((each) => ({ ...each, serialised: lineOf(each) }));

/** One directive a line. `origins` gives, for each line written, the directive that stands on it. */
export function serialise(directives: Directive[]): { text: string; origins: Directive[] } {
  const lines: string[] = [];
  const origins: Directive[] = [];
  const write = (each: Directive, indent: string) => {
    lines.push(indent + (each.serialised ?? lineOf(each)));
    origins.push(each);
    if (!each.block) return;
    const deeper = `${indent}  `;
    for (const child of each.block) write(child, deeper);
    lines.push(`${indent}}`);
    origins.push(each);
  };
  for (const each of directives) write(each, '');
  return { text: `${lines.join('\n')}\n`, origins };
}
