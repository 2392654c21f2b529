import type { ServerResponse } from 'node:http';
import type { HostRow, Message, SiteRow } from '../../contracts/dashboard.ts';
import type { Transition } from '../../contracts/transitions.ts';
import { diskUsage } from '../../os/disk-usage.ts';
import { writeOrDrop } from '../../os/write-or-drop.ts';
import type { Controls } from '../controls.ts';
import { hostProblems } from '../host-problems.ts';
import { treeOf } from '../inspect/actor-view.ts';

const recentKept = 300;
const frameOf = (message: Message) => `data: ${JSON.stringify(message)}\n\n`;

/** Keeps viewers up to date. Each message is made once, however many of them there are. */
export class Feed {
  readonly #controls: Controls;
  readonly #viewers = new Set<ServerResponse>();
  readonly #ticker = setInterval(() => this.#tick(), 1000);
  readonly #unfollow: () => void;
  #recent: Transition[] = [];
  /** Each site's row as viewers have it. */
  #sent = new Map<string, string>();

  constructor(controls: Controls) {
    this.#controls = controls;
    this.#unfollow = controls.transitions.follow((transitions) => {
      this.#recent = this.#recent.concat(transitions).slice(-recentKept);
      this.#send({ type: 'transitions', transitions });
    });
  }

  add(viewer: ServerResponse): void {
    this.#controls.transitions.flush();
    const actors = treeOf(this.#controls.root).map(({ view }) => view);
    const sites = this.#sites();
    viewer.write(frameOf({ type: 'all', actors, recent: this.#recent, host: this.#host(), sites }));
    this.#viewers.add(viewer.on('close', () => this.#viewers.delete(viewer)));
    // The newcomer may know of a site that the others never will.
    for (const { name } of sites) this.#sent.set(name, '');
  }

  close(): void {
    clearInterval(this.#ticker);
    this.#unfollow();
  }

  #host(): HostRow {
    const { instance } = this.#controls;
    const { current, options, notices } = instance.configurations;
    const { usedBytes, sizeBytes } = diskUsage(options.runRoot);
    return {
      generation: current?.number ?? 0,
      chaos: options.chaos === true,
      usedBytes,
      sizeBytes,
      problems: hostProblems(instance),
      notices,
    };
  }

  #sites(): SiteRow[] {
    const { configurations, backends, metrics } = this.#controls.instance;
    return (configurations.current?.tenants ?? []).map((tenant) => {
      const { requests = 0, errors = 0 } = metrics.tallies.get(tenant.name) ?? {};
      const sessions = backends.of(tenant)?.gates.wsx.balancer.total('running') ?? 0;
      return { name: tenant.name, requests, errors, sessions, problems: tenant.problems };
    });
  }

  #tick(): void {
    if (this.#viewers.size === 0) return;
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

  #send(message: Message): void {
    if (this.#viewers.size === 0) return;
    const frame = frameOf(message);
    for (const viewer of this.#viewers) writeOrDrop(viewer, frame);
  }
}
