import { join } from 'node:path';
import type { Directive } from './model.ts';

export interface Finding {
  /** In site.cfg, or 0. */
  line: number;
  /** With the file and the line in front. */
  text: string;
}

const maxShown = 50;

/** Sorted by line, without duplicates, and capped. */
export function reportOf(findings: Finding[]): string[] {
  const texts = [...new Set(findings.toSorted((a, b) => a.line - b.line).map(({ text }) => text))];
  const more = texts.length - maxShown;
  return texts
    .slice(0, maxShown)
    .map((text, at) => (more > 0 && at === maxShown - 1 ? `${text} ${more} more follow.` : text));
}

/** Collects what is wrong or doubtful in a site.cfg, so that its owner hears of all at once. */
export class Findings {
  readonly file: string;
  readonly faults: Finding[] = [];
  readonly warnings: Finding[] = [];

  constructor(home: string) {
    this.file = join(home, 'site.cfg');
  }

  /** The message is the directive's name followed by `text`. */
  refuse(about: Directive, text: string): void {
    this.faults.push(this.#finding(about, text));
  }

  warn(about: Directive, text: string): void {
    this.warnings.push(this.#finding(about, text));
  }

  #finding({ name, line = 0 }: Directive, text: string): Finding {
    return { line, text: `${this.file}${line ? `:${line}` : ''}: "${name.slice(0, 100)}" ${text.slice(0, 600)}` };
  }
}
