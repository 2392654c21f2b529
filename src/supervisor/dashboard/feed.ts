import type { HostRow, Message, SiteRow, SiteSummary } from '../../contracts/dashboard.ts';
import type { Transition } from '../../contracts/transitions.ts';
import { diskUsage } from '../../os/disk-usage.ts';
import type { Controls } from '../controls.ts';
import { hostNotices, hostProblems } from '../host-problems.ts';
import { treeOf } from '../inspect/actor-view.ts';
import { readStatus } from '../read-status.ts';
import { keeper } from '../succession/keeper-link.ts';
import { factsOf } from './site-facts.ts';

const recentKept = 300;
/** They take a whole status to find, which is too much for every tick on a large host. */
const factsLastMs = 2500;

/** Keeps viewers up to date. Each message is made once, however many of them there are. */
export class Feed {
  readonly #controls: Controls;
  readonly #send: (message: Message) => void;
  readonly #ticker = setInterval(() => this.#tick(), 1000);
  readonly #unfollow: () => void;
  #isWatched = false;
  #recent: Transition[] = [];
  /** Each site's row as viewers have it. */
  #sent = new Map<string, string>();
  #facts = { at: 0, generation: 0, bySite: new Map<string, SiteSummary>() };

  constructor(controls: Controls, send: (message: Message) => void) {
    this.#controls = controls;
    this.#send = send;
    this.#unfollow = controls.transitions.follow((transitions) => {
      this.#recent = this.#recent.concat(transitions).slice(-recentKept);
      if (this.#isWatched) send({ type: 'transitions', transitions });
    });
  }

  /** Gives a new viewer's first message. */
  watch(): Message {
    this.#controls.transitions.flush();
    const actors = [keeper.view, ...treeOf(this.#controls.root).map(({ view }) => view)];
    const sites = this.#sites();
    this.#isWatched = true;
    // The newcomer may know of a site that the others never will.
    for (const { name } of sites) this.#sent.set(name, '');
    return { type: 'all', actors, recent: this.#recent, host: this.#host(), sites };
  }

  unwatch(): void {
    this.#isWatched = false;
  }

  close(): void {
    clearInterval(this.#ticker);
    this.#unfollow();
  }

  #host(): HostRow {
    const { instance } = this.#controls;
    const { current, options } = instance.configurations;
    const { usedBytes, sizeBytes } = diskUsage(options.runRoot);
    return {
      generation: current?.number ?? 0,
      chaos: options.chaos === true,
      usedBytes,
      sizeBytes,
      problems: hostProblems(instance),
      notices: hostNotices(instance),
    };
  }

  #sites(): SiteRow[] {
    const { root, instance } = this.#controls;
    const { configurations, backends, metrics } = instance;
    const { number: generation = 0, tenants = [] } = configurations.current ?? {};
    if (performance.now() > this.#facts.at + factsLastMs || generation !== this.#facts.generation) {
      const bySite = new Map(readStatus(root, instance).sites.map((site) => [site.name, factsOf(site)]));
      this.#facts = { at: performance.now(), generation, bySite };
    }
    return tenants.flatMap((tenant) => {
      const facts = this.#facts.bySite.get(tenant.name);
      const { requests = 0, errors = 0 } = metrics.tallies.get(tenant.name) ?? {};
      const sessions = backends.of(tenant)?.pools.wsx.total('running') ?? 0;
      return facts ? { name: tenant.name, requests, errors, sessions, ...facts } : [];
    });
  }

  #tick(): void {
    if (!this.#isWatched) return;
    const [rows, before] = [this.#sites(), this.#sent];
    this.#sent = new Map(rows.map((row) => [row.name, JSON.stringify(row)]));
    const sites = rows.filter(({ name }) => before.get(name) !== this.#sent.get(name));
    this.#send({
      type: 'tick',
      host: this.#host(),
      sites,
      removed: [...before.keys()].filter((name) => !this.#sent.has(name)),
    });
  }
}
