import { ADDRCONFIG } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { isIPv6 } from 'node:net';
import type { Finding } from '../compiler/findings.ts';
import { fillAddresses } from '../compiler/placeholders.ts';
import { budgets, describeLimit } from '../contracts/budgets.ts';
import type { CompiledSite } from './compile-site.ts';
import { digestOf, type Steps } from './steps.ts';

/** A name server can give thousands, and each is written out wherever the name stands. */
const maxAddresses = 64;

/** Looks up the host names in owners' files as nginx would, each once for a plan. */
export class AddressesOfHosts {
  readonly #steps: Steps;
  readonly #known = new Map<string, string[]>();

  constructor(steps: Steps) {
    this.#steps = steps;
  }

  /** A refused file that is tested only for further faults can have any address. */
  of = (host: string): string[] => this.#known.get(host) ?? ['127.0.0.1'];

  /** Returns the faults that keep the site from being served. */
  async lookUp(file: string, { text, hosts = [] }: CompiledSite): Promise<Finding[]> {
    const names = hosts.map(([name]) => name);
    const unknown = names.filter((name) => !this.#known.has(name));
    const lookAll = () => Promise.all(unknown.map((name) => this.#lookUp(name)));
    if (unknown.length > 0 && !(await this.#steps.wait(digestOf(file, names), lookAll))) {
      const limit = describeLimit(budgets.planner, 'waitMs');
      return [{ line: 0, text: `${file}: its host names take more than ${limit}. Give addresses in their place.` }];
    }
    if (fillAddresses(text, this.of).length > budgets.renderedBytes)
      return [{ line: 0, text: `${file}: its host names have too many addresses in all. Name fewer servers.` }];
    return hosts
      .filter(([name]) => this.of(name).length === 0)
      .map(([name, line]) => ({
        line,
        text: `${file}:${line}: the host "${name.slice(0, 253)}" was not found. Mend its name or give its address, and reload.`,
      }));
  }

  async #lookUp(name: string): Promise<void> {
    const found = await lookup(name, { all: true, hints: ADDRCONFIG }).catch(() => []);
    this.#known.set(
      name,
      found.slice(0, maxAddresses).map(({ address }) => (isIPv6(address) ? `[${address}]` : address)),
    );
  }
}
