import type { Directive } from './directive.ts';

const escapes: Record<string, string> = { '\t': 't', '\r': 'r', '\n': 'n' };

function quote(word: string): string {
  if (/^[\w$/.:=~^*+@()!-]+$/.test(word)) return word;
  return `"${word.replace(/["\\\t\r\n]/g, (character) => `\\${escapes[character] ?? character}`)}"`;
}

/** One directive a line. `origins` gives, for each line written, the directive that stands on it. */
export function serialise(directives: Directive[]): { text: string; origins: Directive[] } {
  const lines: string[] = [];
  const origins: Directive[] = [];
  // Most lines are the same few directives, once for each site. They keep the indent that they first had.
  const spelt = new Map<Directive, string>();
  const write = (each: Directive, indent: string) => {
    let line = spelt.get(each);
    if (line === undefined) {
      line = `${indent}${[each.name, ...each.args].map(quote).join(' ')}${each.block ? ' {' : ';'}`;
      spelt.set(each, line);
    }
    lines.push(line);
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
