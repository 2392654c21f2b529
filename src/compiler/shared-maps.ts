import { hash } from 'node:crypto';
import { block, type Directive, directive } from './model.ts';

/**
 * Maps that are worked out at each use. They are named by what they do, so sites that need the same one share it: nginx
 * takes 2 ms to load any map, and each variable costs every request of every site a little.
 */
export class SharedMaps {
  readonly #maps = new Map<string, Directive>();

  /** They belong beside the servers. */
  get definitions(): Directive[] {
    return [...this.#maps.values()];
  }

  /** Gives the variable's name, without its `$`. */
  define(source: string, rows: [key: string, value: string][], fixedName?: string): string {
    const name = fixedName ?? `jsite_${hash('sha256', JSON.stringify([source, rows])).slice(0, 24)}`;
    const map = block('map', [source, `$${name}`], [directive('volatile'), ...rows.map((row) => directive(...row))]);
    this.#maps.set(name, { ...map, purpose: 'shared map' });
    return name;
  }

  /** A variable that is `value` where `source` matches. The match clears the captures $1 to $9, so it should be rare. */
  where(source: string, pattern: string, value: string, otherwise = ''): string {
    return this.define(source, [
      [`~${pattern}`, value],
      ['default', otherwise],
    ]);
  }
}
