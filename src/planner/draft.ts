import { writeFileSync } from 'node:fs';
import type { Directive } from '../compiler/model.ts';
import { pemFileOf } from '../compiler/passes/defaults.ts';
import { fillAddresses, fillPaths } from '../compiler/placeholders.ts';
import { serialise } from '../compiler/syntax/serialise.ts';
import type { AddressesOfHosts } from './addresses-of-hosts.ts';
import type { CompiledSite } from './compile-site.ts';
import type { Site } from './homes/site.ts';

interface DraftInputs {
  sites: Site[];
  folder: string;
  addresses: AddressesOfHosts;
  compile(site: Site): CompiledSite;
  /** Puts the servers of these sites into a whole configuration. */
  wrap(servers: Directive[], sites: Site[], logPaths?: Record<string, string>): Directive[];
}

const linesIn = (text = '') => text.split('\n').length;

export const isRoots = ({ parts }: Site) => parts.cfg?.trusted === true;

/** The order of the configuration that is served. nginx takes a log format only after its definition. */
export const rootsFirst = (sites: Site[]) => sites.toSorted((a, b) => Number(isRoots(b)) - Number(isRoots(a)));

/** Every site's compiled part, from which whole configurations are put together. */
export class Draft {
  readonly sites: Site[];
  readonly folder: string;
  readonly addresses: AddressesOfHosts;
  readonly #inputs: DraftInputs;
  readonly #compiled = new Map<Site, CompiledSite>();

  constructor(inputs: DraftInputs) {
    this.sites = inputs.sites;
    this.folder = inputs.folder;
    this.addresses = inputs.addresses;
    this.#inputs = inputs;
    for (const site of this.sites) this.compile(site);
  }

  /** Call again after a site has fallen back from a file. */
  compile(site: Site): CompiledSite {
    const compiled = this.#inputs.compile(site);
    if (site.parts.pem) writeFileSync(this.pemFileOf(site), site.parts.pem, { mode: 0o600 });
    this.#compiled.set(site, compiled);
    return compiled;
  }

  of(site: Site): CompiledSite {
    return this.#compiled.get(site) ?? this.compile(site);
  }

  pemFileOf(site: Site): string {
    return pemFileOf(site, this.folder);
  }

  /** A whole configuration of these sites. With no `logPaths` it is for a trial, and has no logs and no whom pages. */
  serialise(sites: Site[], logPaths?: Record<string, string>) {
    const parts = new Map<Directive, Site>();
    const maps = new Map<string | undefined, Directive>();
    for (const site of sites) {
      const { text, hosts, sharedMaps = [] } = this.of(site);
      for (const map of sharedMaps) maps.set(map.args[1], map);
      const [accessLog, errorLog] = [site.accessLogFile, site.tenant.errorLog].map((file) => logPaths?.[file ?? '']);
      const resolved = hosts ? fillAddresses(text, this.addresses.of) : text;
      const serialised = fillPaths(resolved, { accessLog, errorLog, folder: this.folder });
      parts.set({ name: 'site', args: [], serialised }, site);
    }
    const { text, origins } = serialise(this.#inputs.wrap([...maps.values(), ...parts.keys()], sites, logPaths));
    /** The site and the line of site.cfg that a line of the text came from. */
    const originOf = (line: number) => {
      let left = line;
      for (const origin of origins) {
        const [site, length] = [parts.get(origin), linesIn(origin.serialised)];
        if (left <= length) return { site, line: site && this.of(site).lines[left - 1] };
        left -= length;
      }
      return {};
    };
    return { text, originOf };
  }
}
