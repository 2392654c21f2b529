import { hostNameOf } from '../homes/scan-homes.ts';

/** Who answers to which name. Folders claim their own names first, then the host, then wildcards in sort order. */
export class Names {
  readonly count: number;
  readonly longest: number;
  readonly ofDefaultSite: string;
  /** Counts the answers that depend on which other sites exist, for the compile cache. */
  sharedLookups = 0;
  readonly #holders = new Map<string, string>();
  readonly #names = new Map<string, string[]>();

  constructor(sites: string[], ownHostName: string) {
    for (const site of sites) this.#claim(site, site);
    const own = hostNameOf(ownHostName);
    this.ofDefaultSite = own && !this.#holders.has(own) ? own : '';
    this.#claim('', this.ofDefaultSite);
    for (const site of sites) {
      this.#claim(site, `*.${site}`);
      if (site.includes('.')) this.#claim(site, site.replace(/[^.]+$/, '*'));
      this.#claim(site, `${site}.localhost`);
    }
    this.count = sites.length;
    this.longest = sites.reduce((longest, site) => Math.max(longest, site.length), this.ofDefaultSite.length);
  }

  of(site: string): string[] {
    return this.#names.get(site) ?? [];
  }

  /** Whether requests for a `server_name` would reach this site anyway. */
  mayUse(site: string, name: string): boolean {
    if (name.startsWith('.')) return this.mayUse(site, name.slice(1)) && this.mayUse(site, `*${name}`);
    const holder = this.#holders.get(name);
    if (holder === site) return true;
    this.sharedLookups++;
    if (holder !== undefined || !/^(\*\.)?[\w-]+(\.[\w-]+)+$/.test(name)) return false;
    return this.#holders.get(this.wildcardFor(name) ?? name) === site;
  }

  /** The wildcard to which nginx gives a name that no server has. */
  wildcardFor(name: string): string | undefined {
    this.sharedLookups++;
    const labels = name.split('.');
    const wildcards = [
      ...labels.slice(1).map((_, index) => `*.${labels.slice(index + 1).join('.')}`),
      name.replace(/[^.]+$/, '*'),
    ];
    return wildcards.find((wildcard) => this.#holders.has(wildcard));
  }

  #claim(site: string, name: string): void {
    if (this.#holders.has(name)) return;
    this.#holders.set(name, site);
    this.#names.set(site, [...this.of(site), name]);
  }
}
