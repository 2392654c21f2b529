import { hash } from 'node:crypto';
import { block, type Directive, directive } from './model.ts';
import { variablesIn } from './variables.ts';

export type Row = [key: string, ...value: string[]];

export const volatileMap = (source: string, variable: string, rows: Row[]) =>
  block('map', [source, variable], [directive('volatile'), ...rows.map((row) => directive(...row))]);

/**
 * Maps that are worked out at each use. They are named by what they do, so sites that need the same one share it: nginx
 * takes 2 ms to load any map, and each variable costs every request of every site a little.
 */
export class SharedMaps {
  readonly #maps = new Map<string, { name: string; source: string; rows: Row[]; otherwise: string }>();

  /** Those that these directives use, directly or through another. They belong beside the servers. */
  usedIn(directives: () => Directive[]): Directive[] {
    if (this.#maps.size === 0) return [];
    const used = new Set(directives().flatMap(({ args }) => args.flatMap(variablesIn)));
    // A map can only use earlier ones.
    return [...this.#maps.values()].toReversed().flatMap(({ name, source, rows, otherwise }): Directive[] => {
      if (!used.has(name)) return [];
      for (const inner of [source, otherwise, ...rows.flat()].flatMap(variablesIn)) used.add(inner);
      return [{ ...volatileMap(source, `$${name}`, [...rows, ['default', otherwise]]), purpose: 'shared map' }];
    });
  }

  /**
   * Returns a word whose value the rows pick by that of `source`. A pattern that matches clears the captures $1 to $9, so
   * that should be rare. Two tests of one name become one map, since each map takes time to load.
   */
  choose(source: string, rows: Row[], otherwise = ''): string {
    if (rows.every(([, value]) => value === otherwise)) return otherwise;
    const inner = source === otherwise ? this.#maps.get(source) : undefined;
    if (inner && inner.source === inner.otherwise)
      return this.choose(inner.source, [...rows, ...inner.rows], inner.source);
    const name = `jsite_${hash('sha256', JSON.stringify([source, rows, otherwise])).slice(0, 24)}`;
    this.#maps.set(`\${${name}}`, { name, source, rows, otherwise });
    return `\${${name}}`;
  }

  /** The same for a condition of `if`, which takes no braces: true where the pattern matches. */
  matches(source: string, pattern: string): string {
    return this.choose(source, [[`~${pattern}`, '1']]).replace(/[{}]/g, '');
  }
}
