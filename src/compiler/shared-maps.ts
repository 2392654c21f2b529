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
  define(source: string, rows: [key: string, value: string][]): string {
    const name = `jsite_${hash('sha256', JSON.stringify([source, rows])).slice(0, 24)}`;
    this.#maps.set(name, sharedMap(source, `$${name}`, rows));
    return name;
  }
}

export const sharedMap = (source: string, variable: string, rows: [key: string, value: string][]): Directive => ({
  ...block('map', [source, variable], [directive('volatile'), ...rows.map((row) => directive(...row))]),
  isShared: true,
});
